-- The forecast's tables before there is one, so that every view can be queried after a first run that failed.
-- {quantiles} is a DOUBLE column for each.
CREATE TABLE draft.stored.forecast_0 (
    date DATE, store VARCHAR, product VARCHAR, mean DOUBLE {quantiles}, model_mean DOUBLE
);
CREATE TABLE draft.stored.aggregates (
    product_level VARCHAR, product_node VARCHAR, store_level VARCHAR, store_node VARCHAR, date DATE, mean DOUBLE
    {quantiles}
);
CREATE TABLE draft.stored.lead_time_demand (
    store VARCHAR, product VARCHAR, periods INTEGER, mean DOUBLE {quantiles}
);
CREATE TABLE draft.stored.lead_time_aggregates (
    product VARCHAR, store_level VARCHAR, store_node VARCHAR, periods INTEGER, mean DOUBLE {quantiles}
);
CREATE TABLE draft.stored.group_forecast (
    route VARCHAR, product_node VARCHAR, store_node VARCHAR, date DATE, model VARCHAR, mean DOUBLE, weight DOUBLE
);
CREATE TABLE draft.stored.shares (
    route VARCHAR, store VARCHAR, product VARCHAR, share DOUBLE, product_node VARCHAR, store_node VARCHAR
);
CREATE TABLE draft.stored.route_forecast (
    route VARCHAR, store VARCHAR, product VARCHAR, mean DOUBLE, weight DOUBLE
);
CREATE TABLE draft.stored.model_fits_0 (
    route VARCHAR, product_node VARCHAR, store_node VARCHAR, requested VARCHAR, model VARCHAR, reason VARCHAR,
    parameters VARCHAR, bias_p DOUBLE, stationarity_p DOUBLE, ljung_box_p DOUBLE, residual_verdict VARCHAR
);
CREATE TABLE draft.stored.driver_effects (
    store VARCHAR, product VARCHAR, date DATE, driver VARCHAR, factor DOUBLE
);
CREATE TABLE draft.stored.calendar_effects (
    product_node VARCHAR, store_node VARCHAR, date DATE, driver VARCHAR, factor DOUBLE
);
CREATE TABLE draft.stored.applied_overrides (
    start DATE, "end" DATE, product_level VARCHAR, product_node VARCHAR, store VARCHAR, units DOUBLE, factor DOUBLE,
    reason VARCHAR, model_units DOUBLE, final_units DOUBLE
);
CREATE TABLE draft.stored.series (
    store VARCHAR, product VARCHAR, status VARCHAR, revenue DOUBLE, scale DOUBLE, absolute_scale DOUBLE
);
CREATE TABLE draft.stored.product_nodes (
    product VARCHAR, name VARCHAR, level VARCHAR, depth INTEGER, node VARCHAR
);
CREATE TABLE draft.stored.store_nodes (
    store VARCHAR, name VARCHAR, level VARCHAR, depth INTEGER, node VARCHAR
);
CREATE TABLE draft.stored.store_periods (
    store VARCHAR, date DATE, status VARCHAR, units DOUBLE, products INTEGER
);
CREATE TABLE draft.stored.calendar_events (
    date DATE, event VARCHAR, store_level VARCHAR, store_node VARCHAR
);
CREATE TABLE draft.stored.profiles (
    store VARCHAR, cycle VARCHAR, position INTEGER, label VARCHAR, profile DOUBLE, cluster_profile DOUBLE,
    earlier_profile DOUBLE
);
CREATE TABLE draft.stored.store_clusters (
    store VARCHAR, cluster INTEGER, distance DOUBLE, cycles INTEGER, changed_on DATE, reason VARCHAR
);
