-- Each cluster's profile, and the range of its stores' own.
WITH positions AS (
    SELECT cluster, position, min(cycle) AS cycle, min(label) AS label, min(cluster_profile) AS profile,
        min(profile) AS lowest, max(profile) AS highest, count(*) AS stores
    FROM profiles JOIN store_clusters USING (store)
    WHERE cluster IS NOT NULL
    GROUP BY cluster, position
)
SELECT
    cluster, min(cycle) AS cycle, max(stores) AS stores,
    list(label ORDER BY position) AS labels,
    list(profile ORDER BY position) AS profile,
    list(lowest ORDER BY position) AS lowest,
    list(highest ORDER BY position) AS highest
FROM positions
GROUP BY cluster
ORDER BY cluster
