SELECT date, regular_price, price
FROM price_path
WHERE product = $product_node AND store = $store_node AND price IS NOT NULL
ORDER BY date
