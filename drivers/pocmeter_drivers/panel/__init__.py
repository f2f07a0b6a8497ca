"""The button, LED, display, battery and USB stick, each beside its fake."""
