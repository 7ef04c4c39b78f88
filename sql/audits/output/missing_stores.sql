-- Stores have no sales in the last period, and are taken to be late rather than closed.
SELECT format('Store {} has sent no sales since {}: taken as late, it keeps its forecast.',
    store_label(store), coalesce((max(date) FILTER (status = 'open'))::VARCHAR, 'it opened')) AS message
FROM store_periods, tonight
GROUP BY store
HAVING bool_or(status = 'late' AND date = last_period)
ORDER BY store
