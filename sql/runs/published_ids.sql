SELECT (SELECT run_id FROM publication) AS current, (SELECT max(run_id) FROM runs) AS last
