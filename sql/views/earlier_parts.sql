-- As forecast_parts, with the dates of the run that was published before this one.
WITH earlier AS (SELECT max(run_id) AS run_id FROM forecast_history WHERE run_id < (SELECT run_id FROM publication))
SELECT run_id, dates[lead] AS date, store, product, part, units
FROM (
    SELECT store, product, part, unnest(units) / times AS units, skipped + generate_subscripts(units, 1) AS lead
    FROM stored.earlier_part_lists
), (
    SELECT run_id, list(date ORDER BY date) AS dates
    FROM (SELECT DISTINCT run_id, date FROM forecast_history SEMI JOIN earlier USING (run_id))
    GROUP BY run_id
)
WHERE units <> 0
