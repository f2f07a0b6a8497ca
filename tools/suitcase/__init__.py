"""The virtual suitcase: see docs/virtual-suitcase.md."""
