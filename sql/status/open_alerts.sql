-- An alert is open while its run is the published one, or the last that finished.
SELECT kind, severity, message
FROM alerts
WHERE run_id = $last_run OR run_id IN (SELECT run_id FROM publication)
GROUP BY kind, severity, message
ORDER BY list_position(['error', 'warning', 'info'], severity), max(run_id) DESC, kind, message
