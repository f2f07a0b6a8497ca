"""What flows from the core to the log, the servers and the assessment."""
