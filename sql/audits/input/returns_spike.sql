-- Returns in the last period are a large share of sales, and three times their share in the 8 periods before.
WITH totals AS (
    SELECT store,
        coalesce(-sum(units) FILTER (units < 0 AND date >= last_period), 0) AS returned,
        coalesce(sum(units) FILTER (units > 0 AND date >= last_period), 0) AS sold,
        coalesce(-sum(units) FILTER (units < 0 AND date < last_period), 0)
            / nullif(sum(units) FILTER (units > 0 AND date < last_period), 0) AS usual_share
    FROM sales, tonight
    WHERE date >= add_periods(last_period, frequency, -8) AND date < first_forecast
    GROUP BY store
)
SELECT format('Store {} took back {:,.0f} units in the {} of {}, and sold {:,.0f}.',
    store_label(store), returned, frequency, last_period, sold) AS message
FROM totals, tonight
WHERE returned >= 5 AND returned > sold * greatest(returns_share, 3 * usual_share)
ORDER BY returned DESC, store
