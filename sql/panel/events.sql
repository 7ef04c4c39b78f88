SELECT DISTINCT date, event, store_level, store_node FROM events WHERE date BETWEEN $first_day AND $horizon_end
