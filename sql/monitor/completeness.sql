-- Each store's recent periods against its usual one (on daily data, of that weekday). Stores with gaps come first.
WITH recent AS (
    SELECT *, units / nullif(median(units) FILTER (status = 'open') OVER alike, 0) AS of_usual
    FROM ({store_gaps})
    WHERE date >= $first
    WINDOW alike AS (PARTITION BY store, CASE WHEN $frequency = 'day' THEN isodow(date) END)
)
SELECT
    store,
    min(name) AS name,
    count(*) FILTER (gap = 'late') AS late,
    count(*) FILTER (gap = 'missing') AS missing,
    count(*) FILTER (gap = 'listed') AS listed,
    min(of_usual) FILTER (status = 'open') AS lowest,
    list(date ORDER BY date) AS dates,
    list(status ORDER BY date) AS statuses,
    list(gap ORDER BY date) AS gaps,
    list(units ORDER BY date) AS units,
    list(of_usual ORDER BY date) AS of_usual,
    count(*) OVER () AS total
FROM recent LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') USING (store)
GROUP BY store
ORDER BY late DESC, missing DESC, listed DESC, store
LIMIT $limit OFFSET $offset
