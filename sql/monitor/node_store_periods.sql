-- What the node's stores did in each period. Their units are those of all products.
SELECT
    date,
    sum(units) AS units,
    count(*) FILTER (status = 'open') AS open,
    count(*) FILTER (status <> 'absent') AS trading,
    count(*) FILTER (gap = 'listed') AS listed,
    count(*) FILTER (gap = 'habit') AS habit,
    count(*) FILTER (gap = 'missing') AS missing,
    count(*) FILTER (gap = 'late') AS late
FROM ({store_gaps})
WHERE date >= $first
    AND store IN (SELECT store FROM store_nodes WHERE level = $store_level AND node = $store_node)
GROUP BY date
ORDER BY date
