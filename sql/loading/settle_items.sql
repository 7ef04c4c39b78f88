-- Each product's and store's present facts: its own table outranks the sales file, and then the latest word wins.
DELETE FROM facts WHERE seen IS NOT NULL AND rowid IN (
    SELECT rowid FROM facts WHERE seen IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY side, item, field ORDER BY seen DESC, delivery DESC) > 1
);
CREATE TEMP TABLE items AS
SELECT side, item, map(list(field), list(value)) AS fields,
    map_from_entries(coalesce(list((field[7:], value)) FILTER (starts_with(field, 'level:')), [])) AS attributes
FROM (
    FROM facts
    WHERE NOT starts_with(field, 'other:')
    QUALIFY row_number() OVER (PARTITION BY side, item, field ORDER BY seen IS NULL DESC, delivery DESC, line DESC) = 1
)
GROUP BY side, item;
DELETE FROM products;
INSERT INTO products
SELECT item, fields['name'], fields['launch'], fields['end'], fields['replaces'], attributes
FROM items WHERE side = 'product';
DELETE FROM stores;
INSERT INTO stores
SELECT item, fields['name'], fields['opened'], fields['closed'], attributes FROM items WHERE side = 'store';
DROP TABLE items;
