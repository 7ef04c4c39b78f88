-- The drivers that the published run had, and of which no value is left.
SELECT driver FROM run_drivers WHERE run_id = (SELECT max(run_id) FROM standing_runs)
EXCEPT
SELECT driver FROM drivers
ORDER BY driver
