-- Each store's recent periods against its usual one (on daily data, of that weekday). Stores with gaps come first.
WITH recent AS (
    SELECT *, units / nullif(median(units) FILTER (status = 'open') OVER alike, 0) AS of_usual
    FROM store_periods
    WHERE date >= $first
    WINDOW alike AS (PARTITION BY store, CASE WHEN $frequency = 'day' THEN isodow(date) END)
)
SELECT
    store,
    min(name) AS name,
    count(*) FILTER (status = 'late') AS late,
    count(*) FILTER (status = 'closed') AS closed,
    min(of_usual) FILTER (status = 'open') AS lowest,
    list(date ORDER BY date) AS dates,
    list(status ORDER BY date) AS statuses,
    list(units ORDER BY date) AS units,
    list(of_usual ORDER BY date) AS of_usual,
    count(*) OVER () AS total
FROM recent LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') USING (store)
GROUP BY store
ORDER BY late DESC, closed DESC, store
LIMIT $limit OFFSET $offset
