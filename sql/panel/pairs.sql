-- Every pair with a row so far. `recent` is what it sold in the last 8 weeks.
SELECT store, product, min(date) FILTER (units > 0) AS first_sale, max(date) FILTER (units > 0) AS last_sale,
    count(*) FILTER (units > 0) AS sales, round(coalesce(sum(units) FILTER (date > $last_day - 56), 0), 4) AS recent
FROM sales
WHERE date <= $last_day
GROUP BY store, product
