SELECT DISTINCT date, store_level, store_node FROM closures WHERE date BETWEEN $first_day AND $horizon_end
