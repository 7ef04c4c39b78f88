-- Stores whose shape changed come first, then those least like their cluster.
SELECT store, name, cluster, distance, cycles, changed_on, reason, count(*) OVER () AS total
FROM store_clusters LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') USING (store)
WHERE $store::VARCHAR IS NULL OR store = $store
ORDER BY changed_on DESC NULLS LAST, distance DESC NULLS LAST, store
LIMIT $limit OFFSET $offset
