-- The names of the products and stores in `pairs`, where they have one.
SELECT product, products.name AS product_name, store, stores.name AS store_name
FROM pairs
LEFT JOIN products USING (product)
LEFT JOIN stores USING (store)
ORDER BY store, product
