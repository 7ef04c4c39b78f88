SELECT kind, severity, message
FROM alerts
WHERE run_id = $run_id
ORDER BY list_position(['error', 'warning', 'info'], severity), kind, message
