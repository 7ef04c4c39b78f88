INSERT INTO alerts VALUES ($run_id, $kind, $severity, $message)
