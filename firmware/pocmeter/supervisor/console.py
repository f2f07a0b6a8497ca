"""What the running meter prints. Under systemd it goes to the journal."""

import contextlib
import functools
import sys
from collections.abc import Iterator
from typing import TextIO


def say(message: str) -> None:
    _print(message, sys.stdout)


def warn(message: str) -> None:
    _print(f"warning: {message}", sys.stderr)


def _print(line: str, stream: TextIO) -> None:
    with contextlib.suppress(OSError):  # A closed terminal is no reason to stop measuring.
        stream.write(f"{line}\n")
        stream.flush()


@contextlib.contextmanager
def dispensable(what: str) -> Iterator[None]:
    """Around work that only informs. A fault in it must not cost the campaign."""
    try:
        yield
    except Exception as error:
        _warn_once(f"{what} failed ({error!r}). Measuring and logging go on.")


_warn_once = functools.lru_cache(maxsize=32)(warn)
