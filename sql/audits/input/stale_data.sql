-- The newest sales are old.
-- A week or month may be dated by its first day, so the age counts from the end of the last period.
WITH aged AS (SELECT *, first_forecast - 1 AS period_end, today - period_end AS age FROM tonight)
SELECT format('The sales end on {}, {} days ago. Has the export stopped?', period_end, age) AS message
FROM aged
WHERE age > stale_after_days
    -- Replaying a past night says nothing about the feed.
    AND NOT (replay AND EXISTS (FROM sales WHERE date > as_of AND date <= today AND units IS NOT NULL))
