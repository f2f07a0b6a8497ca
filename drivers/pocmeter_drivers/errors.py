"""The failures that users meet. Each message names the cause and the remedy.

The message is a `Text` if an alarm, the page or the report can show it, and else a plain string.
"""


class InputError(ValueError):
    """A file, setting or argument cannot be used. Commands exit with status 2."""


class DeviceError(RuntimeError):
    """Hardware or the system failed. Commands exit with status 1."""


class DeviceBusy(DeviceError):
    """Another program, most likely the running meter, has the device."""
