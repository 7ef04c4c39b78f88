-- One driver's values from $first to $last that lie outside a range, by date.
SELECT date, arg_max(value, greatest($lowest - value, value - $highest)) AS value
FROM drivers
WHERE driver = $driver AND date BETWEEN $first AND $last AND value NOT BETWEEN $lowest AND $highest
GROUP BY date
ORDER BY date
