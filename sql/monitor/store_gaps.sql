-- store_periods, with the kind of each gap in a store's sales; see monitor/gaps.py. Other queries have it as a piece.
SELECT store, date, status, units, CASE
    WHEN status = 'late' THEN 'late'
    WHEN reason IN ('listed', 'habit') THEN reason
    WHEN reason IS NOT NULL OR status = 'closed' THEN 'missing'
END AS gap
-- A warehouse of an earlier release has no reasons.
FROM (FROM store_periods UNION ALL BY NAME (SELECT NULL::VARCHAR AS reason LIMIT 0))
