-- The one row that audits read the run and the thresholds from. It is filled with the config's values, and `today`.
CREATE OR REPLACE TEMP TABLE tonight AS
SELECT run_id, as_of, frequency, horizon, last_period, first_forecast, last_forecast,
    product_levels, store_levels, fits, fallbacks, {settings},
    -- How many periods make a pattern.
    CASE frequency WHEN 'day' THEN 7 ELSE 4 END AS streak
FROM store.main.runs
WHERE run_id = $run_id
