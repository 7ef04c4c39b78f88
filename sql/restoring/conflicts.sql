-- Where the warehouse and the working database tell different stories of the same days, so that neither can simply fill
-- the other's gaps: a store's day has other units in each, or the same dates belong to stores of other names.
WITH loaded AS (SELECT date, store, product, sum(units) AS units FROM sales GROUP BY ALL),
compared AS (
    SELECT date, store, sum(published.units) AS published_units, sum(loaded.units) AS loaded_units,
        count(published.product) > 0 AS is_published, count(loaded.product) > 0 AS is_loaded,
        bool_or(abs(coalesce(published.units, 0) - coalesce(loaded.units, 0)) > 1e-6) AS differs
    FROM warehouse.main.sales published FULL JOIN loaded USING (date, store, product)
    GROUP BY date, store
),
judged AS (
    SELECT *, NOT bool_or(is_loaded) OVER (PARTITION BY store) AS store_is_gone,
        NOT bool_or(is_published) OVER (PARTITION BY store) AS store_is_new
    FROM compared
),
conflicts AS (
    FROM judged
    QUALIFY (is_published AND is_loaded AND differs)
        OR (store_is_gone AND bool_or(store_is_new) OVER (PARTITION BY date))
)
SELECT date, store, coalesce(published_units, 0) AS published_units, coalesce(loaded_units, 0) AS loaded_units,
    count(*) OVER () AS store_days
FROM conflicts
ORDER BY date, store
LIMIT 1
