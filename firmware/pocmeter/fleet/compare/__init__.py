"""Several campaigns side by side."""
