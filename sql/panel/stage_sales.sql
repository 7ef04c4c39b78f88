-- The stage_ queries read `series`, which numbers each pair within its part. Days count from the history's first.
SELECT part, row, (date - $first_day)::INTEGER AS day, units
FROM sales JOIN series USING (store, product)
WHERE date BETWEEN $first_day AND $last_day AND units IS DISTINCT FROM 0
UNION ALL
-- A zero matters only beside an empty cell, whose period it makes observed.
SELECT part, row, (date - $first_day)::INTEGER, units
FROM sales JOIN series USING (store, product)
SEMI JOIN (SELECT DISTINCT store, product FROM sales WHERE units IS NULL) USING (store, product)
WHERE date BETWEEN $first_day AND $last_day AND units = 0
