-- A fingerprint of each quarter of one input, or of each month if a quarter is large, so that only
-- those that changed are written again.
-- Hashed twice: DuckDB joins the columns' hashes too simply for their sum to notice two values changing places.
WITH days AS (
    SELECT date, sum(hash(row_hash)) AS day_hash, count(*) AS rows FROM ({hashes}) hashed(date, row_hash) GROUP BY date
),
quarters AS (SELECT sum(rows) AS rows FROM days GROUP BY date_trunc('quarter', date)),
size AS (SELECT max(rows) > $most_rows AS large FROM quarters)
SELECT if(large, date_trunc('month', date), date_trunc('quarter', date))::DATE AS first,
    (first + to_months(if(large, 1, 3)))::DATE AS next, sum(day_hash)::VARCHAR AS fingerprint
FROM days, size
GROUP BY ALL
ORDER BY ALL
