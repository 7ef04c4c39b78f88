-- The names of the products and stores in `pairs`; NULL where there is none but the id.
SELECT product, nullif(products.name, product) AS product_name, store, nullif(stores.name, store) AS store_name
FROM pairs
LEFT JOIN products USING (product)
LEFT JOIN stores USING (store)
ORDER BY store, product
