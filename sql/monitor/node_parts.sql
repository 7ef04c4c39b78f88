-- One run's parts of a node, by lead. {lists} has a list over the horizon for each pair and part.
-- Those of an earlier release are neither cut short nor multiplied.
WITH lists AS NOT MATERIALIZED (
    FROM {lists} WHERE {in_node}
    UNION ALL BY NAME
    SELECT 0 AS skipped, 1 AS times WHERE false
)
SELECT part, lead, sum(units) AS units
FROM (
    SELECT part, unnest(units) / coalesce(times, 1) AS units, coalesce(skipped, 0) + generate_subscripts(units, 1) AS lead
    FROM lists
)
WHERE units <> 0
GROUP BY part, lead
