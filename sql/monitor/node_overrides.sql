-- Overrides that reach any of the node's series. Their units are those of all that they cover.
SELECT start, "end", product_level, product_node, store, units, factor, reason, model_units, final_units,
    product_name, store_name, count(*) OVER () AS total
FROM applied_overrides
LEFT JOIN (SELECT level AS product_level, node AS product_node, name AS product_name FROM product_nodes WHERE level = 'product')
    USING (product_level, product_node)
LEFT JOIN (SELECT store, name AS store_name FROM store_nodes WHERE level = 'store') USING (store)
WHERE (store IS NULL OR store IN (SELECT store FROM store_nodes WHERE level = $store_level AND node = $store_node))
    AND (product_level, product_node) IN (
        SELECT (level, node)
        FROM product_nodes
        WHERE product IN (SELECT product FROM product_nodes WHERE level = $product_level AND node = $product_node)
    )
ORDER BY start, product_node, store
LIMIT $limit
