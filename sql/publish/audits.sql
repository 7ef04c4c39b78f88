FROM audits ORDER BY run_id, rowid
