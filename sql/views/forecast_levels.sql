FROM stored.aggregates
UNION ALL BY NAME
SELECT 'product' AS product_level, product AS product_node, 'store' AS store_level, store AS store_node,
    * EXCLUDE (product, store, model_mean)
FROM forecast
