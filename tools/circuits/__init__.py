"""A benchmark of seeded sites whose physics comes from ngspice; see docs/accuracy.md."""
