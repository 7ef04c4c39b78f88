SELECT max(date) AS date FROM period_sales WHERE date BETWEEN $first AND $last
