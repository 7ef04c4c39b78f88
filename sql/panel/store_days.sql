-- Rounded, so that the order of summing leaves no trace.
SELECT store, date, round(coalesce(sum(units), 0), 4) AS units, count(*) FILTER (units > 0) AS products,
    count(units) AS rows
FROM sales
WHERE date BETWEEN $first_day AND $last_day
GROUP BY store, date
ORDER BY store, date
