-- The newest sales are old.
SELECT format('The last sales are of {}, {} days ago. Has the export stopped?', as_of, today - as_of) AS message
FROM tonight
WHERE today - as_of > stale_after_days
    -- Replaying a past night says nothing about the feed.
    AND NOT (replay AND EXISTS (FROM sales WHERE date > as_of AND date <= today AND units IS NOT NULL))
