"""The campaign's log on the card. docs/log-format.md specifies its bytes."""
