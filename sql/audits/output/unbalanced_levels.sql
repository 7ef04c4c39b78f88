-- Means do not add up: a level's total on a date, or a node's total over the horizon, differs from its parts.
WITH node_parts AS (
    SELECT products.level AS product_level, products.node AS product_node, stores.level AS store_level,
        stores.node AS store_node, sum(mean) AS parts
    FROM pair_totals JOIN product_nodes products USING (product) JOIN store_nodes stores USING (store)
    WHERE NOT (products.level = 'product' AND stores.level = 'store')
    GROUP BY ALL
),
nodes AS (
    SELECT product_level, product_node, store_level, store_node, sum(mean) AS total FROM stored.aggregates GROUP BY ALL
),
levels AS (SELECT product_level, store_level, date, sum(mean) AS total FROM stored.aggregates GROUP BY ALL),
compared AS (
    SELECT format('{} in {}', product_node, store_node) AS what, total, parts
    FROM nodes FULL JOIN node_parts USING (product_level, product_node, store_level, store_node)
    UNION ALL
    SELECT format('Level {} x {} on {}', product_level, store_level, date), total, parts
    FROM levels JOIN (SELECT date, sum(mean) AS parts FROM forecast GROUP BY date) USING (date)
)
SELECT format('{} has {:.4f} units, but its parts add up to {:.4f}.', what, coalesce(total, 0), coalesce(parts, 0))
    AS message
FROM compared
WHERE abs(coalesce(total, 0) - coalesce(parts, 0)) > 1e-6 * (1 + abs(coalesce(parts, 0)))
ORDER BY what
