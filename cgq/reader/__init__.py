"""The one reader of tables of numbers, as people really save them."""
