"""The JSON API, one module per page."""
