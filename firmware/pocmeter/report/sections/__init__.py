"""The parts of the report. Each module holds its own texts, in both languages."""
