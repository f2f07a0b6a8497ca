"""How values come in and go out: tables of values, and recorded waveforms."""
