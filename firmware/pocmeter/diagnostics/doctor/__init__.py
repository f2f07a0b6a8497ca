"""Checks each part of the suitcase and says how to mend it."""
