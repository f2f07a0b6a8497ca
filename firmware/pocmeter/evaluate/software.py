"""Digests of pocmeter itself, by which stored results are tied to the code that made them."""

from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
from blake3 import blake3

from pocmeter._core import __file__ as core_file
from pocmeter._core import ffi, lib


@cache
def packages_digest(packages: tuple[str, ...]) -> str:
    """Of these packages' source. It is the same on every machine that has the same pocmeter."""
    root, digest = Path(__file__).parents[1], blake3(version("pocmeter").encode())
    for package in packages:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text("utf-8").encode())
    return digest.hexdigest(8)


@cache
def arithmetic_digest() -> str:
    """Of what may differ between machines in a result's last bit: the core and NumPy."""
    digest = blake3(Path(core_file).read_bytes())
    digest.update(ffi.string(lib.pm_instruction_set()) + np.__version__.encode())
    return digest.hexdigest(8)
