"""PQDIF (IEEE 1159.3): trends, events and waveforms, in and out."""
