FROM standing_runs WHERE NOT pruned ORDER BY run_id DESC
