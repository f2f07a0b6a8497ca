"""The running meter: joins a source, the core, the log, the servers and the panel."""
