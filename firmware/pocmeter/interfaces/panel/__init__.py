"""The front panel: what it shows and what its button does."""
