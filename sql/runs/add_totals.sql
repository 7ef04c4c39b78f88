INSERT INTO run_totals
SELECT $run_id, date, sum(mean) FROM read_parquet($forecast, hive_partitioning = false) GROUP BY date
