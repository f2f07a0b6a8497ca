"""The standards' test points, synthesised and run through the real core."""
