SELECT date, sum(units) AS units
FROM period_sales
WHERE date BETWEEN $first AND $last
    AND product IN (SELECT product FROM product_nodes WHERE level = $product_level AND node = $product_node)
    AND store IN (SELECT store FROM store_nodes WHERE level = $store_level AND node = $store_node)
GROUP BY date
