-- The first span also takes the price that held when the window opened.
SELECT date, store, product, price FROM prices WHERE date >= greatest($first, $since) AND date < $next
UNION ALL
SELECT max(date), store, product, arg_max(price, date)
FROM prices
WHERE date < $since AND $first <= $since
GROUP BY store, product
ORDER BY product, store, date
