-- What is said of each product or store, as text. Hierarchy columns come first, and then the tables' own.
SELECT item, field, value
FROM facts
WHERE side = $side AND field NOT IN ('id', 'launch', 'end', 'opened', 'closed')
QUALIFY row_number() OVER (PARTITION BY item, field ORDER BY seen IS NULL DESC, seen DESC, delivery DESC, line DESC) = 1
ORDER BY NOT starts_with(field, 'level:'), starts_with(field, 'other:'), field
