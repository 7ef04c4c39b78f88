WITH known AS NOT MATERIALIZED (FROM prices WHERE date <= $prices_end AND price > 0)
SELECT part, row, (date - $first_day)::INTEGER AS day, true AS own, price
FROM known JOIN series USING (store, product)
UNION ALL
SELECT part, row, (date - $first_day)::INTEGER, false, price
FROM (FROM known WHERE store IS NULL) JOIN series USING (product)
