"""Charts, laid out once as a `Drawing` that both renderers paint."""
