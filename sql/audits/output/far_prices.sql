-- A coming price is over four times, or under a quarter of, any at which the product has sold.
WITH seen AS (SELECT product, min(lowest_price) AS lowest, max(highest_price) AS highest FROM price_effects GROUP BY product)
SELECT format(
    'Product {} is to cost {:g} from {}, but has sold at {:g} to {:g}. Its forecast is a guess. Check the prices table.',
    product_label(product), arg_min(price, (date, store)), min(date), lowest, highest
) AS message
FROM price_path JOIN seen USING (product)
WHERE price > 4 * highest OR price < lowest / 4
GROUP BY product, lowest, highest
ORDER BY product
