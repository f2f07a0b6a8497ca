"""The report's section on the quality of the supply."""
