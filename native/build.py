"""Builds the C core as `pocmeter._core`. The declarations are read from the public header."""

import re
import sys
from pathlib import Path

from cffi import FFI

NATIVE = Path("native")
HEADER = NATIVE / "pocmeter.h"
# No -march: a wheel must run on any CPU of its architecture. kernels.c picks AVX2 at run time.
FLAGS = (NATIVE / "flags.txt").read_text(encoding="utf-8").split()
if sys.platform == "win32":
    # The kernels need GCC's vector types, so setup.py asks for MinGW-w64. Its libraries go into
    # the module, since Python does not look for DLLs on the PATH.
    COMPILE_FLAGS, LINK_FLAGS = FLAGS, ["-static"]
else:
    COMPILE_FLAGS, LINK_FLAGS = [*FLAGS, "-fvisibility=hidden"], []

builder = FFI()
builder.cdef(re.sub(r"^#.*$", "", HEADER.read_text(encoding="utf-8"), flags=re.MULTILINE))
builder.set_source(
    "pocmeter._core",
    f'#include "{HEADER.name}"',
    sources=sorted(str(path) for path in NATIVE.glob("*.c")),
    depends=sorted(str(path) for path in NATIVE.glob("*.h")),
    include_dirs=[str(NATIVE)],
    extra_compile_args=[*COMPILE_FLAGS, "-g0", "-fno-wrapv"],
    extra_link_args=LINK_FLAGS,
    libraries=["m"],
)
