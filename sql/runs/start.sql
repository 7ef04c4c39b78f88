INSERT INTO runs BY NAME
SELECT greatest(max(run_id), $after) + 1 AS run_id, 'running' AS status, $now AS started_at, false AS forced,
    $prefect_url::VARCHAR AS prefect_url
FROM runs
RETURNING run_id
