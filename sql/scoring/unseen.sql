-- Periods in which a pair's sales do not show its demand: on some date its units were left empty, or it was sold out.
CREATE OR REPLACE TEMP TABLE unseen AS
WITH empty AS (
    SELECT DISTINCT period_of(date, $frequency, $tonight) AS date, store, product
    FROM (FROM sales WHERE date >= $since AND date < $until AND units IS NULL)
    ANTI JOIN (FROM sales WHERE date >= $since AND date < $until AND units IS NOT NULL) USING (date, store, product)
),
-- Where the table stock has no row, a night's count of the inventory stands in.
stock AS (
    SELECT date, store, product, availability, on_hand FROM store_stock
    UNION ALL
    SELECT date, store, product, NULL, on_hand
    FROM (FROM inventory_history WHERE on_hand <= 0) ANTI JOIN store_stock USING (date, store, product)
),
short AS (
    SELECT period_of(date, $frequency, $tonight) AS date, store, product,
        bool_or(coalesce(availability <= 0, true)) AS nil
    FROM stock
    WHERE stock.date >= least($since, $tonight - 365) AND stock.date < $tonight
        AND coalesce(availability < 1, on_hand <= 0)
    GROUP BY 1, 2, 3
),
-- As for the models: stock that is nil in nearly every period with a sale is not being kept track of.
untracked AS (
    SELECT store, product
    FROM (
        SELECT period_of(date, $frequency, $tonight) AS date, store, product
        FROM sales SEMI JOIN (FROM short WHERE nil AND date >= $since AND date < $until) USING (store, product)
        WHERE sales.date >= least($since, $tonight - 365) AND sales.date < $tonight
        GROUP BY 1, 2, 3
        HAVING sum(units) > 0
    )
    LEFT JOIN short USING (date, store, product)
    GROUP BY store, product
    HAVING count(*) FILTER (nil) > $untracked * count(*)
)
SELECT date, store, product, bool_or(is_empty) AS is_empty
FROM (
    SELECT *, true AS is_empty FROM empty
    UNION ALL
    SELECT date, store, product, false FROM short ANTI JOIN untracked USING (store, product)
    WHERE date >= $since AND date < $until
)
GROUP BY ALL
ORDER BY date
