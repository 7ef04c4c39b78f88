-- {Rule}.
SELECT format('{} in {}, {}: {fault}.', product_node, store_node, time) AS message
FROM faults
WHERE {condition}
