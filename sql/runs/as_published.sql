SELECT status, rolled_back_at, (SELECT count(*) FROM alerts WHERE run_id = $run_id) AS alerts
FROM runs
WHERE run_id = $run_id
