CREATE OR REPLACE TEMP TABLE trading AS
SELECT date, store FROM read_parquet($store_periods, hive_partitioning = false) WHERE status = 'open'
