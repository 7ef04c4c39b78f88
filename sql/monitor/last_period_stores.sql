SELECT
    count(*) FILTER (status = 'open') AS open,
    count(*) FILTER (status = 'closed') AS closed,
    count(*) FILTER (status = 'late') AS late
FROM store_periods
WHERE date = $date
