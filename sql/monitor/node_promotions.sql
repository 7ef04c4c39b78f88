-- How many series each span of promotion covers.
SELECT
    greatest(start, $first) AS start,
    least("end", $last) AS "end",
    coalesce(kind, 'promotion') AS kind,
    sum(CASE WHEN store IS NULL THEN $stores ELSE 1 END) AS series
FROM promotions
WHERE "end" >= $first AND start <= $last
    AND product IN (SELECT product FROM product_nodes WHERE level = $product_level AND node = $product_node)
    AND (store IS NULL OR store IN (SELECT store FROM store_nodes WHERE level = $store_level AND node = $store_node))
GROUP BY ALL
