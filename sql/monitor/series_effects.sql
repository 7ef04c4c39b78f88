-- What multiplies the series' baseline on each date: its own drivers, and the calendar of its group in its store.
SELECT 'series' AS scope, driver, date, factor
FROM driver_effects
WHERE product = $product_node AND store = $store_node
UNION ALL
SELECT 'group', driver, date, factor
FROM calendar_effects
WHERE (product_node, store_node) IN (
    SELECT (product_node, store_node)
    FROM shares
    WHERE route = 'store_group' AND product = $product_node AND store = $store_node
)
ORDER BY scope DESC, driver, date
