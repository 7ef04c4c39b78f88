-- A pair that sold lately, or is in `series`, lacks exactly one forecast row for each period.
WITH expected AS (
    SELECT store, product FROM series
    UNION
    SELECT store, product
    FROM sales
    WHERE units > 0 AND date >= (SELECT last_period FROM tonight) - 28 AND date < (SELECT first_forecast FROM tonight)
),
found AS (
    -- The sum of squares tells a repeated date from a full set.
    SELECT store, product, count(*) AS rows, min(date) AS first, max(date) AS last,
        sum((date - (SELECT first_forecast FROM tonight)) ^ 2) AS squares
    FROM forecast
    GROUP BY store, product
),
whole AS (
    SELECT sum((add_periods(first_forecast, frequency, step) - first_forecast) ^ 2) AS squares
    FROM (SELECT *, unnest(range(horizon)) AS step FROM tonight)
)
SELECT format('Product {} in store {} has {} rows, not one for each of {} periods from {}.',
    product, store, coalesce(rows, 0), horizon, first_forecast) AS message
FROM (expected FULL JOIN found USING (store, product)), tonight, whole
WHERE (rows, first, last, found.squares) IS DISTINCT FROM (horizon::BIGINT, first_forecast, last_forecast, whole.squares)
ORDER BY store, product
