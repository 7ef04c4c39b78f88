DROP TABLE temp.numbered_facts;
DROP TABLE temp.numbered_pairs;
DROP TABLE temp.due;
