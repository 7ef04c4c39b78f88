-- The suppliers and stores that have had an order.
WITH stores AS (SELECT store, arg_max(store_name, decision) AS name FROM order_book GROUP BY store)
SELECT (SELECT coalesce(list(DISTINCT supplier ORDER BY supplier), []) FROM order_book WHERE supplier IS NOT NULL) AS suppliers,
    (SELECT coalesce(list({'store': store, 'name': name} ORDER BY store), []) FROM stores) AS stores
