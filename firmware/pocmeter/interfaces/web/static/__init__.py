"""The page itself. It is served as it lies here, with no build step."""
