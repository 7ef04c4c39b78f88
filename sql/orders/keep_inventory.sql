-- Adds the inventory's counts to their history, in place of any for the same days. The sales end on $last_day.
-- A count of the next morning is that day's closing stock. So is one with no date, unless it is $stale.
CREATE OR REPLACE TEMP TABLE counts AS
SELECT day AS date, store, product, round(sum(if(expires <= day, 0, on_hand)), 4) AS on_hand
FROM (
    SELECT *, least(coalesce(date, $last_day), $last_day) AS day
    FROM inventory
    WHERE on_hand IS NOT NULL AND coalesce(date <= $last_day + 1, NOT $stale)
    QUALIFY rank() OVER (PARTITION BY store, product, day ORDER BY coalesce(date, $last_day)) = 1
)
GROUP BY day, store, product
