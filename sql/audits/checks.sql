-- What the writers of tonight's results found in them; see warehouse/checks.py.
CREATE OR REPLACE TEMP TABLE faults AS FROM read_parquet({faults}, hive_partitioning = false);
CREATE OR REPLACE TEMP TABLE pair_weeks AS FROM read_parquet({pair_weeks}, hive_partitioning = false);
CREATE OR REPLACE TEMP TABLE pair_totals AS
SELECT store, product, sum(mean) AS mean, sum(model_mean) AS model_mean, sum(squares) AS squares, sum(rows) AS rows
FROM pair_weeks
GROUP BY store, product;
