DELETE FROM group_scores WHERE date < $until AND date IN (SELECT date FROM due WHERE run_id = $run_id)
