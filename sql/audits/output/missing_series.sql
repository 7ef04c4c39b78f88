-- A pair that sold lately, or is in `series`, lacks exactly one forecast row for each period.
WITH expected AS (
    SELECT store, product FROM series
    UNION
    SELECT store, product
    FROM sales
    WHERE units > 0 AND date >= (SELECT last_period FROM tonight) - 28 AND date < (SELECT first_forecast FROM tonight)
),
whole AS (
    SELECT sum((add_periods(first_forecast, frequency, step) - DATE '1970-01-01') ^ 2) AS squares
    FROM (SELECT *, unnest(range(horizon)) AS step FROM tonight)
)
SELECT format('Product {} in store {} has {} rows, not one for each of {} periods from {}.',
    product, store, coalesce(rows, 0), horizon, first_forecast) AS message
FROM (expected FULL JOIN pair_totals found USING (store, product)), tonight, whole
WHERE rows IS DISTINCT FROM horizon OR found.squares IS DISTINCT FROM whole.squares
UNION ALL
-- The rows that were checked must be those that are published.
SELECT format('The forecast has {} rows, where {} were written.', shown, written)
FROM (SELECT count(*) AS shown FROM forecast), (SELECT coalesce(sum(rows), 0) AS written FROM pair_totals)
WHERE shown <> written
ORDER BY message
