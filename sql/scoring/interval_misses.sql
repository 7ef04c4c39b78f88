-- For each level and period before tonight's forecast: the mean over the runs that forecast it, as shares of the tails
-- judged. A run that was rolled back does not count, and of runs from the same date only the last does.
WITH counted AS (
    SELECT run_id
    FROM standing_runs
    WHERE frequency = $frequency AND target = $target
    QUALIFY run_id = max(run_id) OVER (PARTITION BY first_forecast)
)
SELECT level, periods_between(date, $first_forecast, $frequency) AS age,
    sum(tails * ln(factor) ORDER BY run_id) / sum(tails) AS log_factor,
    sum(promised ORDER BY run_id) / sum(tails) AS promised,
    sum(missed ORDER BY run_id) / sum(tails) AS missed,
    avg(sold_out ORDER BY run_id) AS sold_out
FROM interval_misses SEMI JOIN counted USING (run_id)
WHERE date < $first_forecast AND tails > 0
GROUP BY level, date
ORDER BY level, date
