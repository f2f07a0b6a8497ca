"""What the servers and the panel may see of the running meter, and ask of it."""
