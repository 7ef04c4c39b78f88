SELECT DISTINCT date, event
FROM calendar_events
WHERE date BETWEEN $first AND $last
    AND (store_level, store_node) IN (
        SELECT (level, node)
        FROM store_nodes
        WHERE store IN (SELECT store FROM store_nodes WHERE level = $store_level AND node = $store_node)
    )
ORDER BY date, event
