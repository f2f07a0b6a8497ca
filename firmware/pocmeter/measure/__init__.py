"""From samples to values, and from values to the running percentiles."""
