SELECT * EXCLUDE (product_level, product_node, store_level, store_node)
FROM forecast_levels
WHERE product_level = $product_level AND product_node = $product_node
    AND store_level = $store_level AND store_node = $store_node
ORDER BY date
