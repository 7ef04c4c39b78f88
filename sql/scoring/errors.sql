-- Every scored node and period of one run, with its revenue and scales.
-- {series} and {aggregate_series} are the run's folders; the others are expressions in its quantile columns.
CREATE OR REPLACE TEMP VIEW errors AS
SELECT date, product_level, product_node, store_level, store_node, actual, mean, model_mean, naive,
    CASE WHEN scale > 0 THEN revenue ELSE 0 END AS weight, 1 / sqrt(nullif(scale, 0)) AS per_scale,
    ({pinball}) / nullif(absolute_scale, 0) AS scaled_pinball, {covered} AS covered
FROM (
    SELECT 'product' AS product_level, product AS product_node, 'store' AS store_level, store AS store_node,
        1.0::DOUBLE AS kept_share, *
    FROM cells JOIN read_parquet({series}, hive_partitioning = false) USING (store, product)
    WHERE kept
    UNION ALL BY NAME
    FROM nodes JOIN read_parquet({aggregate_series}, hive_partitioning = false)
        USING (product_level, product_node, store_level, store_node)
)
