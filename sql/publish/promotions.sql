SELECT start, "end", store, product, kind
FROM promotions
WHERE coalesce("end", 'infinity') >= $since AND greatest(start, $since) >= $first AND greatest(start, $since) < $next
ORDER BY product, store, start
