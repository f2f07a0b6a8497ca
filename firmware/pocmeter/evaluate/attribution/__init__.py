"""Who causes the distortion, and impedances from the measurement itself."""
