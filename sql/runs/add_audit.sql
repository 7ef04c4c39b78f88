INSERT INTO audits VALUES ($run_id, $audit, $stage, $action, $outcome, $bad_rows, $description, $message)
