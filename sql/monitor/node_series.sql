-- The node's series, those that earn most first.
SELECT product, products.name AS product_name, store, stores.name AS store_name, status, revenue,
    count(*) OVER () AS total
FROM series
JOIN (SELECT product, name FROM product_nodes WHERE level = $product_level AND node = $product_node) AS products USING (product)
JOIN (SELECT store, name FROM store_nodes WHERE level = $store_level AND node = $store_node) AS stores USING (store)
ORDER BY revenue DESC NULLS LAST, product, store
LIMIT $limit OFFSET $offset
