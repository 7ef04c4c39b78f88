SELECT date, arg_max(price, store IS NOT NULL) AS price
FROM prices
WHERE product = $product_node AND (store IS NULL OR store = $store_node) AND date <= $last
GROUP BY date
ORDER BY date
