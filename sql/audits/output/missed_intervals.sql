-- Over the last 7 days (4 weeks, 4 months), sales fell outside the quantiles too often.
WITH lately AS (
    SELECT count(DISTINCT date) AS periods, sum(cells) AS cells, sum(covered) / sum(cells) AS coverage,
        sum("interval" * cells) / sum(cells) AS promised
    FROM stored.live_scores, tonight
    WHERE level = 'product x store' AND covered IS NOT NULL
        AND date BETWEEN add_periods(first_forecast, frequency, -streak) AND last_period
)
SELECT format('Only {:.0f}% of sales in the last {} {}s fell inside the {:.0f}% interval.',
    100 * coverage, streak, frequency, 100 * promised) AS message
FROM lately, tonight
WHERE periods >= streak - 2 AND cells >= 30 AND coverage < promised - coverage_gap
