-- Lines that order something, or with $zeros all; $product picks one.
SELECT orders.*, products.name, stores.name AS store_name,
    count(*) OVER () AS total, sum(units) OVER () AS total_units, sum(cost) OVER () AS total_cost
FROM orders
LEFT JOIN (SELECT product, name FROM product_nodes WHERE level = 'product') products USING (product)
LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') stores USING (store)
WHERE (units > 0 OR $zeros) AND ($supplier::VARCHAR IS NULL OR supplier = $supplier)
    AND ($store::VARCHAR IS NULL OR store = $store) AND ($product::VARCHAR IS NULL OR product = $product)
ORDER BY supplier NULLS LAST, store, product
LIMIT $limit OFFSET $offset
