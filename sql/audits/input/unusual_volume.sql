-- The last period's units are far from usual, over the chain or in one store.
-- Usual is the median of the 8 periods before; on days, of the same weekday. Stores with no rows are left out.
WITH totals AS (
    SELECT store, period_of(date, frequency, last_period) AS period, period = last_period AS is_last, sum(units) AS units
    FROM sales, tonight
    WHERE date >= add_periods(last_period, frequency, CASE frequency WHEN 'day' THEN -56 ELSE -8 END)
        AND date < first_forecast AND units IS NOT NULL AND (frequency <> 'day' OR (last_period - date) % 7 = 0)
    GROUP BY ALL
),
by_store AS (
    SELECT store, sum(units) FILTER (is_last) AS last, median(units) FILTER (NOT is_last) AS usual,
        min(units) FILTER (NOT is_last) AS least, max(units) FILTER (NOT is_last) AS most
    FROM totals
    GROUP BY store
    HAVING count(*) >= 4 AND bool_or(is_last)
),
compared AS (
    SELECT 'The chain' AS who, 1 AS power, sum(last) AS last, sum(usual) AS usual, sum(usual) AS least, sum(usual) AS most
    FROM by_store
    UNION ALL
    -- One store is noisier than the chain, so it has to be further off, and past all that it did before.
    SELECT 'Store ' || store_label(store), 2, last, usual, least, most FROM by_store QUALIFY count(*) OVER () > 1
)
SELECT format('{} sold {:,.0f} units in the {} of {}, against a usual {:,.0f}.', who, last, frequency, last_period, usual)
    AS message
FROM compared, tonight
WHERE (last > usual * volume_factor ^ power OR last < usual / volume_factor ^ power)
    AND last NOT BETWEEN least AND most
    AND abs(last - usual) > 5 * sqrt(greatest(usual, 1))
ORDER BY power, abs(last - usual) DESC
