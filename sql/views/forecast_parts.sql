-- A pair's part is stored as one list over the horizon, which takes a fraction of the time and room of a row a date.
SELECT dates[lead] AS date, store, product, part, units
FROM (
    SELECT store, product, part, unnest(units) / times AS units, skipped + generate_subscripts(units, 1) AS lead
    FROM stored.part_lists
), (SELECT list(date ORDER BY date) AS dates FROM (SELECT DISTINCT date FROM forecast))
WHERE units <> 0
