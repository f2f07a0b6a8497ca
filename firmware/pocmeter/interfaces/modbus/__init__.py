"""Modbus TCP and RTU: one table of registers, served from the latest snapshot."""
