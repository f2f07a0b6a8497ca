"""The report's section on the disturbances."""
