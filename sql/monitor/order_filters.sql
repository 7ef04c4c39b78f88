-- The suppliers and stores that have a line or an exception.
WITH concerned AS (SELECT supplier, store FROM orders UNION SELECT supplier, store FROM exceptions),
stores AS (
    SELECT DISTINCT store, name
    FROM concerned LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') USING (store)
    WHERE store IS NOT NULL
)
SELECT (SELECT coalesce(list(DISTINCT supplier ORDER BY supplier), []) FROM concerned WHERE supplier IS NOT NULL) AS suppliers,
    (SELECT coalesce(list({'store': store, 'name': name} ORDER BY store), []) FROM stores) AS stores
