-- Stores that have sold are missing from the stores table.
WITH unknown AS (
    SELECT store, sum(units) AS units
    FROM sales ANTI JOIN stores USING (store)
    WHERE date < (SELECT first_forecast FROM tonight) AND (SELECT len(store_levels) > 2 FROM tonight)
    GROUP BY store
)
SELECT format('Store {} is not in the stores table, so it is forecast in the group "unknown".', store) AS message
FROM unknown
ORDER BY units DESC, store
