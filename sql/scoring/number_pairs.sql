-- The periods that are due, and those that seasonal naive repeats in them, with a number for each pair.
CREATE OR REPLACE TEMP VIEW facts_due AS
FROM (FROM sold UNION ALL BY NAME FROM unseen) WHERE date IN (SELECT date FROM due UNION SELECT naive_date FROM due);
CREATE OR REPLACE TEMP TABLE numbered_pairs AS
SELECT *, (row_number() OVER () - 1)::INTEGER AS pair FROM (SELECT DISTINCT store, product FROM facts_due);
CREATE OR REPLACE TEMP TABLE numbered_facts AS
SELECT date, pair, units, is_empty FROM facts_due JOIN numbered_pairs USING (store, product);
DROP VIEW temp.facts_due;
