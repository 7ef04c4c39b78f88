-- The exceptions that bear on the chosen $supplier, $store and $product; a NULL one chooses all.
-- A level shift may span stores, products and suppliers, so it bears on whichever lines it covers.
WITH chosen_lines AS (
    SELECT store, product
    FROM orders
    WHERE ($supplier::VARCHAR IS NULL OR supplier = $supplier)
        AND ($store::VARCHAR IS NULL OR store = $store)
        AND ($product::VARCHAR IS NULL OR product = $product)
),
covered AS (SELECT store, product FROM chosen_lines GROUP BY CUBE (store, product) HAVING count(*) > 0),
chosen AS (
    FROM exceptions
    WHERE ($supplier::VARCHAR IS NULL OR supplier = $supplier)
        AND ($store::VARCHAR IS NULL OR store = $store)
        AND ($product::VARCHAR IS NULL OR product = $product)
    UNION
    SELECT exceptions.*
    FROM exceptions
    JOIN covered ON exceptions.store IS NOT DISTINCT FROM covered.store
        AND exceptions.product IS NOT DISTINCT FROM covered.product
    WHERE kind = 'level_shift'
)
SELECT chosen.*, products.name, stores.name AS store_name,
    orders.store IS NOT NULL AS has_line, kind = 'level_shift' OR series.store IS NOT NULL AS has_forecast,
    count(*) OVER () AS total, sum(value) OVER () AS total_value
FROM chosen
LEFT JOIN orders USING (store, product)
LEFT JOIN series USING (store, product)
LEFT JOIN (SELECT product, name FROM product_nodes WHERE level = 'product') products USING (product)
LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') stores USING (store)
ORDER BY value DESC, kind, store, product, message
LIMIT $limit OFFSET $offset
