"""The blocks of the register map. Addresses and codes are fixed; new ones may be added."""
