-- {Subject} far from both recent sales and the same weeks of earlier years, and no plan explains it.
-- The chain may be {factor} times off. Whether stores, groups, series and peak weeks are judged too: {in_detail}.
-- Rates are units a period. An age counts periods back, and the last one sold has age 1.
WITH lengths AS (
    SELECT *, add_periods(last_forecast, frequency, 1) - 1 AS last_day, round(365.25 / period_days)::INTEGER AS year,
        ceil(14 / period_days)::INTEGER AS fortnight, ceil(56 / period_days)::INTEGER AS recent,
        least(ceil(7 / period_days), horizon)::INTEGER AS week,
        (SELECT min(date) FROM store_periods) <= first_forecast - 364 AS chain_is_older
    FROM tonight
),
-- Which stores' days a closure or an event may empty.
lost_days AS (
    SELECT store, count(DISTINCT date) / any_value(last_day - first_forecast + 1) AS share
    FROM (FROM closures UNION ALL BY NAME FROM calendar_events)
    JOIN store_nodes ON (level, node) = (store_level, store_node), lengths
    WHERE date BETWEEN first_forecast AND last_day
    GROUP BY store
),
lifts AS (
    SELECT store, product, date, least(greatest(product(factor), 0.05), 20) AS lift FROM driver_effects GROUP BY ALL
),
lifted_weeks AS (
    SELECT store, product, (date - first_forecast) // 7 AS week,
        sum(model_mean - model_mean / greatest(lift, 1)) AS added, sum(model_mean / least(lift, 1) - model_mean) AS taken
    FROM forecast JOIN lifts USING (store, product, date), (SELECT first_forecast FROM tonight)
    GROUP BY ALL
),
-- Before overrides, and with the effects of prices, promotions and other drivers taken out.
weeks AS (
    SELECT store, product, week AS number, model_mean AS units, units - coalesce(added, 0) AS unlifted,
        units + coalesce(taken, 0) AS undamped
    FROM pair_weeks LEFT JOIN lifted_weeks USING (store, product, week)
),
lately AS (
    SELECT store, product, sum(units) AS sold, nullif(count(units), 0) / count(*) AS recorded
    FROM store.main.sales
    WHERE date >= (SELECT add_periods(first_forecast, frequency, -fortnight) FROM lengths)
        AND date < (SELECT first_forecast FROM lengths)
    GROUP BY store, product
),
shortages AS (
    SELECT store, product, avg(coalesce(nullif(availability, 0), 0.5)) AS in_stock
    FROM stock_outs, lengths
    WHERE date BETWEEN add_periods(first_forecast, frequency, -fortnight) AND first_forecast - 1
    GROUP BY store, product
),
-- `seen` is the share of a pair's demand that its recent sales show; `lasting`, the share of them that no plan ends.
pairs AS (
    SELECT store, product, status, units, greatest(sold, 0) AS sold,
        greatest(coalesce(recorded, 1) * coalesce(in_stock, 1), 0.05) AS seen,
        CASE
            WHEN status = 'ended'
                OR product IN (SELECT product FROM products, lengths WHERE "end" <= last_day)
                OR store IN (SELECT store FROM stores, lengths WHERE closed <= last_day)
                OR EXISTS (
                    FROM assortment ranged, lengths
                    WHERE ranged.product = series.product AND coalesce(ranged.store, series.store) = series.store
                        AND "end" BETWEEN first_forecast - 56 AND last_day
                ) THEN 0
            WHEN product IN (
                SELECT product FROM promotions, lengths WHERE "end" BETWEEN first_forecast - 14 AND last_day
            ) THEN 0.2
            ELSE 1
        END * (1 - coalesce(share, 0)) AS lasting
    FROM series
    JOIN (SELECT store, product, model_mean AS units FROM pair_totals) USING (store, product)
    LEFT JOIN lately USING (store, product)
    LEFT JOIN shortages USING (store, product)
    LEFT JOIN lost_days USING (store)
),
-- The smaller a node, the more it varies, and the more `room` it has. One that is the whole chain is left out.
members AS (
    SELECT 'The chain' AS who, 1 AS room, store, product FROM pairs
    UNION ALL
    SELECT 'Store ' || store_label(store), 1.5, store, product FROM pairs
    WHERE {in_detail} AND (SELECT count(DISTINCT store) > 1 FROM pairs)
    UNION ALL
    SELECT format('Group {} ({})', node, level), 1.5, store, product FROM pairs JOIN product_nodes USING (product)
    WHERE {in_detail} AND level IN (
        SELECT level FROM product_nodes WHERE level <> 'product' GROUP BY level HAVING count(DISTINCT node) > 1
    )
    UNION ALL
    SELECT format('Product {} in store {}', product_label(product), store_label(store)), 2, store, product FROM pairs
    WHERE {in_detail}
    QUALIFY count(*) OVER () > 1 AND least(
        row_number() OVER (ORDER BY units DESC, store, product), row_number() OVER (ORDER BY sold DESC, store, product)
    ) <= 100
),
-- A launch explains any height, so new pairs count only toward the lower bound.
node_weeks AS (
    SELECT who, sum(weeks.units) AS units, sum(if(status = 'new', 0, unlifted * seen)) AS unlifted,
        sum(undamped) AS undamped
    FROM weeks JOIN pairs USING (store, product) JOIN members USING (store, product)
    GROUP BY who, number
),
-- Earlier sales can only widen the bounds, so they are read only for nodes that the last two weeks do not bear out.
suspects AS (
    FROM (
        SELECT who, sum(units) AS units, sum(unlifted) AS unlifted, sum(undamped) AS undamped,
            if({in_detail}, max(unlifted), 0) AS peak
        FROM node_weeks GROUP BY who
    )
    JOIN (
        SELECT who, room * (SELECT {factor} FROM tonight) AS factor, sum(sold) AS sold,
            coalesce(sum(sold * lasting) / nullif(sum(sold), 0), 0) AS lasting
        FROM members JOIN pairs USING (store, product) GROUP BY who, room
    ) USING (who), (SELECT horizon, fortnight, week FROM lengths)
    WHERE greatest(unlifted / horizon, peak / week) > factor * sold / fortnight
        OR undamped / horizon < lasting * sold / fortnight / factor
),
suspected AS (SELECT store, product, list(who) AS whos FROM members SEMI JOIN suspects USING (who) GROUP BY ALL),
-- The dates are bounded last: DuckDB would take bounded sales for the smaller side of the join, and hold them all.
history AS (
    SELECT who, -periods_between(first_forecast, date, frequency) AS age, greatest(sum(units), 0) AS units
    FROM (
        SELECT who, date, sum(units) AS units
        FROM (SELECT unnest(whos) AS who, date, units FROM store.main.sales JOIN suspected USING (store, product))
        GROUP BY ALL
    ), lengths
    WHERE date BETWEEN first_forecast - 1140 AND first_forecast - 1
    GROUP BY ALL
),
event_days AS (SELECT DISTINCT event, date FROM calendar_events),
-- How far back the horizon has its like: whole years, give or take the five weeks by which Easter moves;
-- and the earlier times of each event in or near it.
shifts AS (
    SELECT round(years * 365.25 / period_days)::INTEGER AS shift, round(35 / period_days)::INTEGER AS slack
    FROM range(1, 4) back(years), lengths
    UNION
    SELECT round((coming.date - past.date) / period_days)::INTEGER, ceil(7 / period_days)::INTEGER
    FROM event_days coming JOIN event_days past USING (event), lengths
    WHERE coming.date BETWEEN first_forecast - 7 AND last_day + 28 AND past.date < least(coming.date, first_forecast)
),
alike AS (
    SELECT age, bool_or(age <= last_age + slack) AS ends_alike
    FROM (
        SELECT slack, shift - horizon + 1 AS last_age, unnest(range(last_age - slack, shift + slack + 1)) AS age
        FROM shifts, lengths
    )
    GROUP BY age
),
-- A period of 50 times a node's fourth largest is a mistake or a one-off, and bears out only its like.
believed AS (
    SELECT who, age, if(ends_alike IS NULL AND units > 50 * usual_peak, usual_peak, units) AS units
    FROM history
    LEFT JOIN (SELECT who, max(units, 4)[4] AS usual_peak FROM history WHERE units > 0 GROUP BY who) USING (who)
    LEFT JOIN alike USING (age)
),
-- For every period since a node's first sale, its rate over the horizon's length and the week that end there.
rates AS (
    SELECT who, age, idle, coalesce(units, 0) AS rate,
        sum(rate) OVER (PARTITION BY who ORDER BY age DESC ROWS horizon - 1 PRECEDING) / horizon AS over_horizon,
        sum(rate) OVER (PARTITION BY who ORDER BY age DESC ROWS week - 1 PRECEDING) / week AS over_week
    FROM (
        SELECT who, min(age) - 1 AS idle, unnest(range(1, max(age) + 1)) AS age
        FROM believed WHERE units > 0 GROUP BY who
    )
    LEFT JOIN believed USING (who, age), lengths
),
-- Recent sales reach back from the node's last sale, since a late file or a stock-out says nothing of demand.
bounds AS (
    SELECT who, max(age) < any_value(year) AS young,
        avg(rate) FILTER (age - year BETWEEN 1 AND recent) AS year_before,
        coalesce(avg(rate) FILTER (age <= recent) / nullif(year_before, 0), 1) AS growth,
        greatest(
            avg(rate) FILTER (age <= fortnight), avg(rate) FILTER (age <= year),
            sum(rate) FILTER (age <= idle + year)
                / greatest(count(*) FILTER (age - idle BETWEEN 1 AND year), any_value(fortnight))
        ) AS usual,
        greatest(
            usual, max(over_horizon) FILTER (age <= idle + recent),
            max(over_horizon) FILTER (ends_alike) * least(greatest(growth, 1), 10)
        ) AS most,
        greatest(
            most, max(over_week) FILTER (age <= idle + recent),
            max(over_week) FILTER (ends_alike IS NOT NULL) * least(greatest(growth, 1), 10)
        ) AS most_in_a_week,
        least(
            avg(rate) FILTER (age <= 3), avg(rate) FILTER (age <= fortnight), min(over_week) FILTER (age <= recent),
            min(over_horizon) FILTER (ends_alike) * least(growth, 1)
        ) AS fewest
    FROM rates LEFT JOIN alike USING (age), lengths
    GROUP BY who
),
-- A node younger than a year may borrow its season from older ones. Two units more keep very slow sellers quiet.
gaps AS (
    SELECT *, coalesce(most, 0) * horizon AS ceiling, coalesce(most_in_a_week, 0) * week AS weekly_ceiling,
        coalesce(fewest, 0) * lasting * horizon AS floor,
        factor * if(young AND chain_is_older, 3, 1) AS allowed,
        unlifted > allowed * (ceiling + 2) AS too_high, peak > allowed * (weekly_ceiling + 2) AS too_steep,
        floor > allowed * (undamped + 2) AS too_low
    FROM suspects LEFT JOIN bounds USING (who), (SELECT chain_is_older FROM lengths)
)
SELECT format('{} is forecast at {:,.0f} units in {} {}{}, after {:,.0f} in the last {}; its history {}.',
    who, units, gaps.horizon, frequency, if(gaps.horizon > 1, 's', ''), sold, fortnight,
    CASE
        WHEN too_high THEN format('bears out {:,.0f} at most', ceiling)
        WHEN too_low THEN format('points to {:,.0f} at least', floor)
        ELSE format('bears out a peak of {:,.0f} in a {}, not {:,.0f}',
            weekly_ceiling, if(frequency = 'month', 'month', 'week'), peak)
    END) AS message
FROM gaps, tonight
WHERE too_high OR too_low OR too_steep
ORDER BY who <> 'The chain', greatest(unlifted - ceiling, peak - weekly_ceiling, floor - undamped) DESC, who
