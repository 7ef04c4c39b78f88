SELECT date, store, product, sum(units) AS units
FROM sales
WHERE date >= greatest($first, $since) AND date < $next AND units IS NOT NULL
GROUP BY ALL
ORDER BY product, store, date
