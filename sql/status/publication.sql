SELECT run_id, as_of, published_at, stale_after_hours, stale_after_days FROM publication
