-- A run of like periods is stored as one row, since a product that has ended is off the shelf for years.
SELECT unnest(generate_series(start, last, ('1 ' || frequency)::INTERVAL))::DATE AS date, store, product, on_shelf, recorded
FROM stored.shelf_gaps, publication
