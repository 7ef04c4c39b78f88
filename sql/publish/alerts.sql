FROM alerts WHERE run_id IN (SELECT run_id FROM runs) ORDER BY run_id, rowid
