SELECT * EXCLUDE (product, store_level, store_node)
FROM lead_time_levels
WHERE product = $product_node AND store_level = $store_level AND store_node = $store_node
ORDER BY periods
