-- Where the warehouse and the working database tell different stories of the same days, so that neither can simply fill
-- the other's gaps: a store's day has other units in each, or the same dates belong to stores of other names.
-- A day is compared by a sum in which each product has a weight of its own, since a join of all rows outgrows memory.
WITH weighted AS (
    SELECT source, date, store, sum(units) AS units, sum(abs(units)) AS size,
        coalesce(sum(units * (1 + hash(product) / 2 ** 64)), 0) AS checksum
    FROM (
        SELECT 'published' AS source, date, store, product, units FROM warehouse.main.sales
        UNION ALL
        SELECT 'loaded', date, store, product, units FROM sales
    )
    GROUP BY source, date, store
),
compared AS (
    SELECT date, store,
        sum(units) FILTER (source = 'published') AS published_units, sum(units) FILTER (source = 'loaded') AS loaded_units,
        bool_or(source = 'published') AS is_published, bool_or(source = 'loaded') AS is_loaded,
        abs(sum(if(source = 'published', checksum, -checksum))) > 1e-6 + 1e-12 * coalesce(sum(size), 0) AS differs
    FROM weighted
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
