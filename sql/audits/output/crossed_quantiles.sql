-- A lower quantile is above a higher one.
WITH numbers AS NOT MATERIALIZED (
    FROM forecast_levels
    UNION ALL BY NAME
    SELECT product AS product_node, * EXCLUDE (product) FROM lead_time_levels
)
SELECT format('{} in {}, {}: the quantiles cross.',
    product_node, store_node, coalesce(date::VARCHAR, 'over ' || periods || ' periods')) AS message
FROM numbers
WHERE {crossed}
