SELECT DISTINCT source, level FROM accuracy WHERE origin IS NULL
