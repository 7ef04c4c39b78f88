-- One driver's distinct past values, in order, and whether each lies among the medians of its stores and products.
-- A store with a handful of values has no say in that: it may hold nothing but a code for "missing".
WITH past AS (
    FROM drivers WHERE driver = $driver AND date BETWEEN $first_day - 31 AND $last_day
),
medians AS (
    SELECT quantile_disc(DISTINCT value, 0.5) AS median
    FROM past
    GROUP BY store_level, store_node, product_level, product_node
    HAVING count(DISTINCT value) > 4
)
SELECT value, count(*) AS rows,
    coalesce(value BETWEEN (SELECT min(median) FROM medians) AND (SELECT max(median) FROM medians), false) AS usual
FROM past
GROUP BY value
ORDER BY value
