"""The button, LED, display, battery and USB stick."""
