"""Is this instrument sound? Its examination, test points, calibration and `analyze`."""
