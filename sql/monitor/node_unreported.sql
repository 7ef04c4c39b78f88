-- For each node at the level $below on one side: what did arrive for the periods whose sales are late or missing, and
-- the forecast for as many such periods of the same stores (on daily data, of the same weekdays).
WITH gaps AS (
    SELECT store, date FROM ({store_gaps}) WHERE gap IN ('late', 'missing') AND date BETWEEN $first AND $last
),
ahead AS (
    SELECT store, product, date, mean FROM forecast WHERE {in_node} AND store IN (SELECT store FROM gaps)
),
weekdays AS (
    SELECT store, product, CASE WHEN $frequency = 'day' THEN isodow(date) ELSE 0 END AS weekday, avg(mean) AS mean
    FROM ahead
    GROUP BY ALL
),
pairs AS (
    -- A horizon under a week lacks some weekdays.
    SELECT gaps.store, overall.product, 0 AS sold, coalesce(weekdays.mean, overall.mean) AS forecast
    FROM gaps
    JOIN (SELECT store, product, avg(mean) AS mean FROM ahead GROUP BY ALL) AS overall USING (store)
    LEFT JOIN weekdays ON (weekdays.store, weekdays.product) = (overall.store, overall.product)
        AND weekday = CASE WHEN $frequency = 'day' THEN isodow(gaps.date) ELSE 0 END
    UNION ALL
    SELECT store, product, units, 0
    FROM (FROM period_sales WHERE date BETWEEN $first AND $last AND {in_node}) SEMI JOIN gaps USING (store, date)
)
SELECT node, sum(sold) AS sold, sum(forecast) AS forecast
FROM pairs JOIN (SELECT {side}, node FROM {side}_nodes WHERE level = $below) USING ({side})
GROUP BY node
