SELECT run_id FROM runs WHERE (run_id, started_at) = ($run_id, $started_at)
UNION ALL
SELECT run_id FROM settled_warehouses WHERE (run_id, started_at) = ($run_id, $started_at)
