INSERT INTO run_steps
SELECT $run_id, count(*) + 1, $step, $started_at, $seconds, $status FROM run_steps WHERE run_id = $run_id
