-- What the node's stores did in each period. Their units are those of all products.
SELECT
    date,
    sum(units) AS units,
    count(*) FILTER (status = 'open') AS open,
    count(*) FILTER (status = 'closed') AS closed,
    count(*) FILTER (status = 'late') AS late
FROM store_periods
WHERE date >= $first
    AND store IN (SELECT store FROM store_nodes WHERE level = $store_level AND node = $store_node)
GROUP BY date
ORDER BY date
