SELECT store, name, opened, closed, [attributes[level] FOR level IN $levels::VARCHAR[]] AS ancestors
FROM stores
