SELECT run_id, status, started_at, NULL AS step, finished_at, error, prefect_url
FROM runs
WHERE status <> 'running'
ORDER BY run_id DESC
LIMIT 1
