"""Where the time can come from: the system clock, a real-time clock and GPS."""
