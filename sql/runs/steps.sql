SELECT step, sum(seconds) FROM run_steps WHERE run_id = $run_id GROUP BY step ORDER BY min(position)
