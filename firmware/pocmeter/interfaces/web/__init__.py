"""The meter's web page and its JSON API."""
