SELECT * EXCLUDE (position, delivery) FROM overrides WHERE "end" > $last_day AND start <= $horizon_end ORDER BY position
