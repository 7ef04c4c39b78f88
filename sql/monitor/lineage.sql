-- A node and those above it, widest first. $side is 'product' or 'store'.
WITH nodes AS (
    SELECT product AS id, name, level, depth, node FROM product_nodes WHERE $side = 'product'
    UNION ALL
    SELECT store, name, level, depth, node FROM store_nodes WHERE $side = 'store'
),
members AS (SELECT id, depth FROM nodes WHERE level = $level AND node = $node)
SELECT
    nodes.level,
    min(nodes.node) AS node,
    CASE WHEN nodes.level = $side THEN min(nodes.name) END AS name,
    count(*) AS members
FROM nodes JOIN members ON nodes.id = members.id AND nodes.depth <= members.depth
GROUP BY nodes.level, nodes.depth
HAVING count(DISTINCT nodes.node) = 1
ORDER BY nodes.depth
