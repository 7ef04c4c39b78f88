-- Only for the periods of which this run was the last word.
INSERT INTO group_scores
SELECT date, level, node, store, sum(revenue), sum(actual), sum(mean), sum(abs(mean - actual)), sum(abs(naive - actual))
FROM cells
JOIN read_parquet($series, hive_partitioning = false) USING (store, product)
JOIN read_parquet($product_nodes, hive_partitioning = false) USING (product)
WHERE kept AND date < $until AND level = $level
GROUP BY date, level, node, store
