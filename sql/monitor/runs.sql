SELECT
    run_id, as_of, status, started_at, finished_at, error, is_current, rolled_back_at, forced,
    rows_read, rows_loaded, rows_rejected, series, forecast_units, fits, fallbacks, tuned_as_of, retuned, prefect_url,
    (SELECT count(*) FROM alerts WHERE alerts.run_id = runs.run_id) AS alert_count,
    count(*) OVER () AS total
FROM runs
WHERE $run_id::INTEGER IS NULL OR run_id = $run_id
ORDER BY run_id DESC
LIMIT $limit OFFSET $offset
