-- Live scores by the period sold; a backtest's by the night replayed.
SELECT date, model, wape, bias, coverage FROM accuracy_by_date WHERE $source = 'live' AND level = $level
UNION ALL
SELECT origin, model, wape, bias, coverage
FROM accuracy
WHERE $source = 'backtest' AND source = 'backtest' AND level = $level AND origin IS NOT NULL AND lead IS NULL
ORDER BY date
