SELECT date, count(*) AS rows, count(*) FILTER (units <> 0) AS selling
FROM sales
WHERE date <= $as_of AND units IS NOT NULL
GROUP BY date
ORDER BY date
