-- The error of products in stores over the last 7 days (4 weeks, 4 months) is well above that of the time before.
WITH spans AS (
    SELECT date >= add_periods(first_forecast, frequency, -streak) AS recent, sum(wape * actual) / sum(actual) AS wape
    FROM accuracy_by_date, tonight
    WHERE level = 'product x store' AND model = 'blend' AND wape IS NOT NULL
        AND date BETWEEN add_periods(first_forecast, frequency, -5 * streak) AND last_period
    GROUP BY recent
    HAVING count(*) >= any_value(streak) - 2
)
SELECT format('The error (WAPE) of the last {} {}s is {:.0f}%, up from {:.0f}%.',
    streak, frequency, 100 * now.wape, 100 * before.wape) AS message
FROM spans now, spans before, tonight
WHERE now.recent AND NOT before.recent AND now.wape > before.wape * (1 + worsening) + 0.01
