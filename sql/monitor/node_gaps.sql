-- How many of a node's series were off the shelf in each period.
SELECT date::DATE AS date, sum(series)::INTEGER AS series, min(on_shelf) AS on_shelf, bool_and(recorded) AS recorded
FROM (
    SELECT unnest(generate_series(start, last, ('1 ' || $frequency)::INTERVAL)) AS date, series, on_shelf, recorded
    FROM (
        SELECT greatest(start, $first) AS start, last, count(*) AS series, min(on_shelf) AS on_shelf,
            bool_and(recorded) AS recorded
        FROM stored.shelf_gaps
        WHERE last >= $first AND {in_node}
        GROUP BY 1, 2
    )
)
GROUP BY 1
ORDER BY 1
