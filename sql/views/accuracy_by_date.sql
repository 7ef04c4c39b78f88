WITH levels AS (
    SELECT date, level, model,
        sum(absolute_error) / nullif(sum(actual), 0) AS wape,
        sum(forecast) / nullif(sum(actual), 0) - 1 AS bias,
        sum(scaled_pinball) / nullif(sum(weight), 0) AS spl,
        sum(covered) / sum(cells) AS coverage,
        sum("interval" * cells) / sum(cells) AS "interval",
        avg(actual) AS actual
    FROM stored.live_scores
    GROUP BY date, level, model
    HAVING model <> 'before_overrides' OR bool_or(overridden)
)
FROM levels
UNION ALL
SELECT date, 'overall', model, avg(wape), avg(bias), avg(spl), avg(coverage), avg("interval"), avg(actual)
FROM levels
GROUP BY date, model
