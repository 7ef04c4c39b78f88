-- The drivers of which no value is left, and which the published run had, or another of the last $days days.
SELECT driver
FROM run_drivers
WHERE run_id IN (
    SELECT run_id FROM standing_runs
    WHERE started_at >= make_timestamp(epoch_us(now())) - to_days($days) OR run_id = (SELECT max(run_id) FROM standing_runs)
)
EXCEPT
SELECT driver FROM drivers
ORDER BY driver
