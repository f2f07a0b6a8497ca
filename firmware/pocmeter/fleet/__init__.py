"""Several points of connection at once."""
