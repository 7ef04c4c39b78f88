SELECT run_id, step, started_at, seconds, status
FROM run_steps
WHERE run_id BETWEEN $first AND $last
ORDER BY run_id, position
