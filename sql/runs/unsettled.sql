FROM runs WHERE status = 'running' OR pending IS NOT NULL ORDER BY run_id
