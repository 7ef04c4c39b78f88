-- How many pairs begin a listed promotion, and how many a cut in price, on each day of the recent past and of the plan.
WITH lately AS (
    SELECT store, product, date, price FROM prices WHERE date >= $cuts_since AND price > 0
    UNION ALL
    SELECT store, product, max(date), arg_max(price, date) FROM prices WHERE date < $cuts_since AND price > 0 GROUP BY ALL
),
starts AS (
    -- A promotion that is listed day by day begins once.
    SELECT DISTINCT true AS listed, start AS day, store, product
    FROM promotions
    WHERE start >= $promotions_since
    QUALIFY coalesce(start - lag("end") OVER (PARTITION BY store, product, kind ORDER BY start, "end") > 1, true)
    UNION ALL
    SELECT false, date, store, product
    FROM lately
    QUALIFY price < $cut_to * lag(price) OVER (PARTITION BY store, product ORDER BY date)
)
SELECT listed, day, sum(CASE WHEN store IS NULL THEN $stores ELSE 1 END)::BIGINT AS pairs
FROM starts
GROUP BY listed, day
ORDER BY day
