-- A fingerprint of each quarter of each input, so that only those that changed are written again.
WITH hashed AS (
    SELECT 'sales' AS input, date, hash(date, store, product, units) AS row_hash FROM sales WHERE date >= $since
    UNION ALL
    SELECT 'prices', greatest(date, $since), hash(date, store, product, price) FROM prices
    UNION ALL
    SELECT 'stock_outs', date, hash(date, store, product, availability, on_hand)
    FROM stock WHERE date >= $since AND (availability < 1 OR on_hand <= 0)
    UNION ALL
    SELECT 'promotions', greatest(start, $since), hash(start, "end", store, product, kind)
    FROM promotions WHERE coalesce("end", 'infinity') >= $since
),
-- Hashed twice: DuckDB joins the columns' hashes too simply for their sum to notice two values changing places.
days AS (SELECT input, date, sum(hash(row_hash)) AS day_hash FROM hashed GROUP BY ALL)
SELECT input, date_trunc('quarter', date)::DATE AS first, (first + INTERVAL 3 MONTH)::DATE AS next,
    sum(day_hash)::VARCHAR AS fingerprint
FROM days
GROUP BY ALL
ORDER BY ALL
