-- All of them, whatever their age: each closes a line of the order book.
SELECT date, store, product, "order", units
FROM receipts
WHERE greatest(date, $since) >= $first AND greatest(date, $since) < $next
ORDER BY date, store, product
