"""The two failures that users meet. Each message names the cause and the remedy."""


class InputError(ValueError):
    """A file, setting or argument cannot be used. Commands exit with status 2."""


class DeviceError(RuntimeError):
    """Hardware or the system failed. Commands exit with status 1."""
