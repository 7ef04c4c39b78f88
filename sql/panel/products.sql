SELECT product, name, launch, "end", replaces, [attributes[level] FOR level IN $levels::VARCHAR[]] AS ancestors
FROM products
