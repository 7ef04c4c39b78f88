-- The frequency of the newest standing run that proposed orders; no row if there is none.
SELECT frequency
FROM standing_runs
WHERE run_id IN (SELECT run_id FROM run_steps WHERE step = 'orders')
ORDER BY run_id DESC
LIMIT 1
