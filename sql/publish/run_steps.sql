FROM run_steps ORDER BY run_id, position
