"""On PYTHONPATH, this shows pocmeter's own modules the limits of Windows, in children too.

The libraries keep their Linux side. What is missing follows the "Availability" notes of
Python's documentation.
"""

import builtins
import contextlib
import fcntl
import os
import pathlib
import signal
import socket
import sys
import time
import types
import warnings

UNIX_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "select", "syslog", "termios", "tty"}
UNIX_OS = """
    O_CLOEXEC O_DIRECTORY O_NOFOLLOW O_NONBLOCK O_SYNC chown fchmod fdatasync fork getegid geteuid
    getgid getloadavg getuid killpg link lockf mkfifo nice posix_fadvise posix_fallocate pread
    preadv pwrite sched_getaffinity sched_setscheduler sendfile setpriority setsid statvfs symlink
    sync sysconf uname wait4
"""
UNIX_SIGNAL = "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGUSR1 alarm pause pthread_sigmask"
O_BINARY, O_TEMPORARY = 1 << 28, 1 << 29
text_handles = set()


def without(module, names, **more):
    class Lacking:
        def __getattr__(self, name):
            if name in names.split():
                raise AttributeError(f"Windows has no {module.__name__}.{name}")
            return more[name] if name in more else getattr(module, name)

    return Lacking()


def open_handle(path, flags, mode=0o777):
    if os.path.isdir(path):
        raise PermissionError(13, "Windows cannot open a folder", str(path))
    handle = os.open(path, flags & ~(O_BINARY | O_TEMPORARY), mode)
    (text_handles.discard if flags & O_BINARY else text_handles.add)(handle)
    return handle


def write(handle, data):
    assert handle not in text_handles, "without O_BINARY, Windows changes the line ends"
    return os.write(handle, data)


def fsync(handle):
    if fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(9, "Windows syncs only what is open for writing")
    os.fsync(handle)


STAND_INS = {
    "os": without(
        os, UNIX_OS, name="nt", open=open_handle, write=write, fsync=fsync,
        O_BINARY=O_BINARY, O_TEMPORARY=O_TEMPORARY,
    ),
    "sys": without(sys, "", platform="win32"),
    "signal": without(signal, UNIX_SIGNAL),
    "socket": without(socket, "AF_UNIX SO_REUSEPORT"),
    "time": without(time, "clock_gettime tzset"),
    "msvcrt": types.SimpleNamespace(
        LK_NBLCK=2, locking=lambda handle, *_: fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    ),
}  # fmt: skip
real_import, real_rename = builtins.__import__, pathlib.Path.rename


def import_as_on_windows(name, globals=None, locals=None, fromlist=(), level=0):
    if ((globals or {}).get("__package__") or "").startswith("pocmeter"):
        if name in UNIX_MODULES:
            raise ModuleNotFoundError(f"Windows has no {name}")
        if name in STAND_INS:
            return STAND_INS[name]
    return real_import(name, globals, locals, fromlist, level)


def rename(path, target):
    if os.path.exists(target):
        raise FileExistsError(17, "Windows does not rename onto a file", str(target))
    return real_rename(path, target)


def refuse_if_open(path):
    path = os.path.realpath(path)
    for handle in os.listdir("/proc/self/fd"):
        with contextlib.suppress(FileNotFoundError):
            if f"{os.readlink(f'/proc/self/fd/{handle}')}/".startswith(f"{path}/"):
                raise PermissionError(13, "Windows keeps an open file in place", path)


def check_operation(event, arguments):
    if event in ("os.fork", "os.symlink"):
        raise OSError(f"Windows has no {event}")
    paths = {"open": 1, "os.mkdir": 1, "os.remove": 1, "os.rename": 2}.get(event, 0)
    for path in (path for path in arguments[:paths] if isinstance(path, str | os.PathLike)):
        if set(os.path.basename(path)) & set(':*?"|'):
            raise OSError(22, "Windows forbids this name", str(path))
        # The library's temporary files have a way of their own on Windows.
        if (
            event in ("os.remove", "os.rename")
            and "tempfile" not in sys._getframe(1).f_code.co_filename
        ):
            refuse_if_open(path)


builtins.__import__, pathlib.Path.rename = import_as_on_windows, rename
sys.addaudithook(check_operation)
warnings.filterwarnings("error", category=EncodingWarning, module="pocmeter")
