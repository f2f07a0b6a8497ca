"""Builds the C core as `pocmeter._core`. The declarations are read from the public header."""

import re
from pathlib import Path

from cffi import FFI

NATIVE = Path("native")
HEADERS = [NATIVE / "pocmeter.h", *sorted(NATIVE.glob("*_api.h"))]
# No -march: a wheel must run on any CPU of its architecture. kernels.c picks AVX2 at run time.
FLAGS = (NATIVE / "flags.txt").read_text(encoding="utf-8").split()

builder = FFI()
for header in HEADERS:
    builder.cdef(re.sub(r"^#.*$", "", header.read_text(encoding="utf-8"), flags=re.MULTILINE))
builder.set_source(
    "pocmeter._core",
    "".join(f'#include "{header.name}"\n' for header in HEADERS),
    sources=sorted(str(path) for path in NATIVE.glob("*.c")),
    depends=sorted(str(path) for path in NATIVE.glob("*.h")),
    include_dirs=[str(NATIVE)],
    extra_compile_args=[*FLAGS, "-fvisibility=hidden", "-g0", "-fno-wrapv"],
    libraries=["m"],
)
