SELECT live_scores.*, runs.as_of AS origin FROM live_scores JOIN runs USING (run_id) ORDER BY date
