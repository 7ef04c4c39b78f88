SELECT
    sum(mean) AS mean,
    sum(model_mean) AS model_mean,
    (SELECT min(status) FROM series WHERE product = $product_node AND store = $store_node) AS status
FROM forecast
WHERE product = $product_node AND store = $store_node
