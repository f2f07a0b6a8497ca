"""Tests wait for a condition, never for a time."""

import time


def wait_until(condition, timeout_s=120):
    """Returns the first true result."""
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "the condition never came true"
        time.sleep(0.02)
    return result
