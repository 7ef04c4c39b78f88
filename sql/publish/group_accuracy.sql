SELECT product_level, product_node, store, arg_max(revenue, date) AS revenue, sum(actual) AS actual,
    sum(forecast) AS forecast, sum(absolute_error) / nullif(sum(actual), 0) AS wape,
    sum(naive_error) / nullif(sum(actual), 0) AS naive_wape, sum(forecast) / nullif(sum(actual), 0) - 1 AS bias,
    count(*) AS periods
FROM group_scores
WHERE product_level = (SELECT arg_max(product_level, date) FROM group_scores)
GROUP BY product_level, product_node, store
ORDER BY revenue DESC, product_node, store
