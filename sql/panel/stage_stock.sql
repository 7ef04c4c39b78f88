SELECT part, row, (date - $first_day)::INTEGER AS day, 1 - least(coalesce(availability, 1), 1) AS missing,
    (availability IS NULL AND on_hand <= 0) AS sold_out
FROM store_stock JOIN series USING (store, product)
WHERE date BETWEEN $first_day AND $last_day AND coalesce(availability, on_hand) IS NOT NULL
