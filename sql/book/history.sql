-- SQLite, on the ledger. What has been decided about the order ?1 since it was placed.
WITH records AS (
    SELECT decision, count(*) AS lines, sum(units) AS units, max(date) AS date
    FROM (
        SELECT decision, units, date FROM deliveries WHERE "order" = ?1
        UNION ALL
        SELECT decision, units, date FROM cancellations WHERE "order" = ?1
    )
    GROUP BY decision
),
about AS (
    SELECT *, decision IN (SELECT undone FROM undoings) AS is_undone FROM records
    UNION ALL
    SELECT undoings.decision, lines, units, date, 0 FROM undoings JOIN records ON records.decision = undone
)
SELECT * FROM about JOIN decisions USING (decision) ORDER BY decision
