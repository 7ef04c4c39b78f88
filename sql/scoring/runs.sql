-- Earlier runs on tonight's calendar that have a period behind them. Of runs made one after another for the same
-- dates, only the last counts. `until` is where the next run's forecast took over.
SELECT *
FROM (SELECT *, lead(first_forecast) OVER (ORDER BY run_id) AS "until" FROM standing_runs)
WHERE NOT pruned AND "until" IS DISTINCT FROM first_forecast AND first_forecast < $first_forecast
    AND frequency = $frequency AND period_of(first_forecast, $frequency, $first_forecast) = first_forecast
    AND run_id NOT IN (FROM damaged_runs)
ORDER BY run_id
