UPDATE runs SET
    series = (SELECT count(*) FROM read_parquet($series, hive_partitioning = false)),
    forecast_units = (SELECT sum(units) FROM run_totals WHERE run_id = $run_id),
    fits = counted.fits,
    fallbacks = counted.fallbacks
FROM (
    SELECT count(*) AS fits, count(*) FILTER (model IS DISTINCT FROM requested) AS fallbacks
    FROM read_parquet($model_fits, hive_partitioning = false)
) counted
WHERE run_id = $run_id
