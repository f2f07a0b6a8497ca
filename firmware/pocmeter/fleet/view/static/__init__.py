"""The page's own files. The others are the meter's."""
