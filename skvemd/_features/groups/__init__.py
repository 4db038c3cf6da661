"""The groups of columns that users pick by name. `catalogue` lists them."""
