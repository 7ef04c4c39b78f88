-- A fingerprint of each quarter of one input, or of each week if a quarter is too large to sort in memory, so that only
-- those that changed are written again.
-- Hashed twice: DuckDB joins the columns' hashes too simply for their sum to notice two values changing places.
WITH days AS (
    SELECT date, sum(hash(row_hash)) AS day_hash, count(*) AS rows FROM ({hashes}) hashed(date, row_hash) GROUP BY date
),
size AS (SELECT max(rows) > $most_rows AS large FROM (SELECT sum(rows) AS rows FROM days GROUP BY year(date), quarter(date)))
SELECT if(large, date_trunc('week', date), date_trunc('quarter', date))::DATE AS first,
    (first + if(large, INTERVAL 7 DAY, INTERVAL 3 MONTH))::DATE AS next,
    if(large, strftime(first, '%Y_%m%d'), strftime(first, '%Y_%m')) AS label,
    sum(day_hash)::VARCHAR AS fingerprint
FROM days, size
GROUP BY ALL
ORDER BY ALL
