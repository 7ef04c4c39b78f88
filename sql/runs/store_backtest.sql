INSERT INTO backtest_accuracy
SELECT (SELECT max(run_id) FROM standing_runs), origin, level, model, lead, wrmsse, wape, bias, spl, coverage,
    "interval", actual
FROM backtest
