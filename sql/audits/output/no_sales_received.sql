-- Stores had no sales lately, against their habit and with no listed closure, so a file may never have come.
WITH gaps AS (
    SELECT store, count(*) AS periods, min(date) AS first, max(date) AS last, bool_and(status = 'closed') AS whole
    FROM store_periods, tonight
    WHERE reason = 'no sales received' AND status <> 'late'
        AND (date >= last_period - 7 OR (status = 'closed' AND date >= add_periods(last_period, frequency, -1)))
    GROUP BY store
)
SELECT format('Store {}: no sales received for {}{}. Send them or, if it was shut, list that in `closures`.',
    store_label(store),
    CASE WHEN whole THEN '' ELSE 'some days of ' END,
    CASE WHEN periods > 1 THEN format('{} {}s from {} to {}', periods, frequency, first, last)
        WHEN frequency = 'day' THEN first::VARCHAR
        ELSE format('the {} of {}', frequency, first) END
) AS message
FROM gaps, tonight
ORDER BY periods DESC, store
