-- A list pasted twice doubles the stock. Two batches of a pair may be alike too, so the rows still add up.
WITH repeated AS (
    SELECT name, store, product
    FROM inventory JOIN deliveries USING (delivery)
    WHERE on_hand <> 0
    GROUP BY name, store, product, on_hand, date, expires
    HAVING count(*) > 1
)
SELECT 'identical_inventory' AS kind, format(
    '{} has identical rows for {:,} of its pairs, such as {}, and they add up. If stock is listed twice, remove one.',
    name, count(DISTINCT (store, product)), min(product_label(product) || ' in ' || store_label(store))
) AS message
FROM repeated
GROUP BY name
ORDER BY name
