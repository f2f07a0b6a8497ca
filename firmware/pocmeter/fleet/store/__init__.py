"""The values of all points as plain Parquet. docs/fleet.md describes the layout."""
