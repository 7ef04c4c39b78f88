SELECT model, sum(absolute_error) / sum(actual)
FROM live_scores
WHERE level = 'product x store' AND date <= $last_period AND date > add_periods($last_period, $frequency, -7)
GROUP BY model
HAVING sum(actual) > 0
