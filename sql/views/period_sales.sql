-- For weeks and months; on days, period_sales is sales.
SELECT CASE frequency
        WHEN 'week' THEN date - (((date - first_forecast) % 7 + 7) % 7)::INTEGER
        ELSE date_trunc('month', date)::DATE
    END AS date,
    store, product, sum(units) AS units
FROM sales, publication
GROUP BY 1, 2, 3
