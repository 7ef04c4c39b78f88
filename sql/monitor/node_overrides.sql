-- Overrides that reach any of the node's series. Their units are those of all that they cover.
-- One on a group outside the hierarchies lists its `products` or `stores`; an earlier release's warehouse has none.
WITH overrides AS (
    FROM applied_overrides UNION ALL BY NAME (SELECT NULL::VARCHAR[] AS products, NULL::VARCHAR[] AS stores LIMIT 0)
),
own_products AS (SELECT product FROM product_nodes WHERE level = $product_level AND node = $product_node),
own_stores AS (SELECT store FROM store_nodes WHERE level = $store_level AND node = $store_node)
SELECT start, "end", product_level, product_node, store, units, factor, reason, model_units, final_units,
    product_name, store_name, products IS NULL AS is_node, count(*) OVER () AS total
FROM overrides
LEFT JOIN (SELECT level AS product_level, node AS product_node, name AS product_name FROM product_nodes WHERE level = 'product')
    USING (product_level, product_node)
LEFT JOIN (SELECT store, name AS store_name FROM store_nodes WHERE level = 'store') USING (store)
WHERE (store IS NULL OR list_has_any(coalesce(stores, [store]), (SELECT list(store) FROM own_stores)))
    AND coalesce(
        list_has_any(products, (SELECT list(product) FROM own_products)),
        (product_level, product_node) IN (SELECT (level, node) FROM product_nodes SEMI JOIN own_products USING (product))
    )
ORDER BY start, product_node, store
LIMIT $limit
