SELECT run_id, as_of, status, started_at, finished_at, error, run_id IS NOT DISTINCT FROM $run_id AS is_current,
    rolled_back_at, forced, rows_read, rows_loaded, rows_rejected, series, forecast_units, fits, fallbacks,
    tuned_as_of, retuned, prefect_url, frequency, horizon
FROM runs
ORDER BY run_id
