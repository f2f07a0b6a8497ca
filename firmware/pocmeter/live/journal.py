"""What the running meter prints, through `logging`. Under systemd it goes to the journal."""

import contextlib
import logging
import os
import sys
import time
import traceback
from collections.abc import Iterator

from pocmeter_drivers.errors import DeviceError, InputError

#: A fault that keeps coming back must not push all else out of the journal.
_REPEAT_AFTER_S = 600.0
#: When each fault was last logged, and how often it has come since. Any thread writes it.
_logged: dict[tuple[object, ...], tuple[float, int]] = {}


class _Console(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        is_news = record.levelno == logging.INFO
        stream, lead = (sys.stdout, "") if is_news else (sys.stderr, "warning: ")
        with contextlib.suppress(OSError):  # A closed terminal is no reason to stop measuring.
            stream.write(f"{lead}{self.format(record)}\n")
            stream.flush()


_logger = logging.getLogger("pocmeter.meter")
_logger.addHandler(_Console())
_logger.setLevel(logging.DEBUG if "JOURNAL_STREAM" in os.environ else logging.INFO)
say, warn = _logger.info, _logger.warning


def log_failure(what: str, error: BaseException) -> None:
    """Logs the traceback. That of a foreseen error, whose message says enough for someone at a
    terminal, goes only to systemd's journal."""
    places = [(frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    key, now_s = (what, type(error), *places[-1:]), time.monotonic()
    last_s, repeats = _logged.get(key, (now_s - 2 * _REPEAT_AFTER_S, 0))
    if now_s - last_s < _REPEAT_AFTER_S:
        _logged[key] = last_s, repeats + 1
        return
    _logged[key] = now_s, 0
    level = logging.DEBUG if isinstance(error, DeviceError | InputError) else logging.ERROR
    since = f" (repeats since the last entry: {repeats})" if repeats else ""
    _logger.log(level, "%s failed%s: %s", what, since, error, exc_info=error)


@contextlib.contextmanager
def dispensable(what: str) -> Iterator[None]:
    """Logs an exception and goes on, around work whose failure must not cost the campaign."""
    try:
        yield
    except Exception as error:
        log_failure(what, error)
