-- An error matters by the revenue that it touches.
SELECT product_level, product_node, store, revenue, actual, forecast, wape, naive_wape, bias, periods,
    revenue * wape AS revenue_missed
FROM group_accuracy
ORDER BY revenue_missed DESC NULLS LAST, product_node, store
LIMIT $limit
