FROM stored.lead_time_aggregates
UNION ALL BY NAME
SELECT 'store' AS store_level, store AS store_node, * EXCLUDE (store) FROM lead_time_demand
