SELECT DISTINCT store, date FROM sales
