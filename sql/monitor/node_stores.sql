-- The nodes one store level down, with their recent sales and their forecast.
WITH members AS (
    SELECT store, node, CASE WHEN level = 'store' THEN name END AS name
    FROM store_nodes
    WHERE level = $below
        AND store IN (SELECT store FROM store_nodes WHERE level = $store_level AND node = $store_node)
),
by_store AS (
    SELECT store, sum(units) AS units
    FROM period_sales
    WHERE date BETWEEN $first AND $last
        AND product IN (SELECT product FROM product_nodes WHERE level = $product_level AND node = $product_node)
    GROUP BY store
),
sold AS (
    SELECT node, min(name) AS name, coalesce(sum(units), 0) AS sold
    FROM members LEFT JOIN by_store USING (store)
    GROUP BY node
),
expected AS (
    SELECT store_node AS node, sum(mean) AS forecast
    FROM forecast_levels
    WHERE store_level = $below AND product_level = $product_level AND product_node = $product_node
    GROUP BY store_node
)
SELECT node, name, sold, forecast, count(*) OVER () AS total
FROM sold JOIN expected USING (node)
ORDER BY forecast DESC, node
LIMIT $limit OFFSET $offset
