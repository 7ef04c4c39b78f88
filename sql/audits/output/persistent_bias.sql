-- Forecasts have been too high, or too low, in every one of the last 7 days (4 weeks, 4 months).
WITH lately AS (
    SELECT count(*) AS periods, sum(bias * actual) / sum(actual) AS overall, min(bias) AS least, max(bias) AS most
    FROM accuracy_by_date, tonight
    WHERE level = 'all x all' AND model = 'blend' AND bias IS NOT NULL
        AND date BETWEEN add_periods(first_forecast, frequency, -streak) AND last_period
)
SELECT format('Forecasts were too {} in each of the last {} {}s, by {:.0f}% in all.',
    if(overall > 0, 'high', 'low'), periods, frequency, 100 * abs(overall)) AS message
FROM lately, tonight
WHERE periods >= streak AND least * most > 0 AND abs(overall) > bias_limit
