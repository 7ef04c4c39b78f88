-- An error matters by the revenue that it touches: the units sold in the periods scored, at the group's mean price.
-- The view's own revenue is that of a whole horizon, however few periods were scored.
WITH recent AS (
    SELECT store, product, greatest(sum(units), 0) AS units
    FROM period_sales
    WHERE date BETWEEN $first AND $last
    GROUP BY store, product
),
prices AS (
    SELECT level AS product_level, node AS product_node, store, sum(revenue) / nullif(sum(units), 0) AS price
    FROM series JOIN recent USING (store, product) JOIN product_nodes USING (product)
    WHERE level = (SELECT any_value(product_level) FROM group_accuracy)
    GROUP BY ALL
)
SELECT product_level, product_node, store, name AS store_name, periods, actual, forecast, wape, naive_wape, bias,
    actual * price AS revenue, actual * price * wape AS revenue_missed
FROM group_accuracy
LEFT JOIN prices USING (product_level, product_node, store)
LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') USING (store)
ORDER BY revenue_missed DESC NULLS LAST, product_node, store
LIMIT $limit
