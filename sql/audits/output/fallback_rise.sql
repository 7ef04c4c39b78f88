-- More fits fell back to a simpler model than in the last 7 published runs.
WITH earlier AS (
    SELECT median(fallbacks / nullif(fits, 0)) AS usual FROM (FROM standing_runs ORDER BY run_id DESC LIMIT 7)
)
SELECT format('{:.0f}% of fits fell back to a simpler model, against a usual {:.0f}%. model_fits gives the reasons.',
    100 * fallbacks / fits, 100 * usual) AS message
FROM earlier, tonight
WHERE fallbacks / nullif(fits, 0) > usual + fallback_rise
