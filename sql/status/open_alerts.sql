-- An alert is open while its run is the latest or the published one.
SELECT kind, severity, message
FROM alerts
WHERE run_id IN (SELECT max(run_id) FROM runs UNION SELECT run_id FROM publication)
GROUP BY kind, severity, message
ORDER BY list_position(['error', 'warning', 'info'], severity), max(run_id) DESC, kind, message
