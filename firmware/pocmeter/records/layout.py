"""NumPy views of the core's structs, derived from the header so that they cannot drift apart."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi

#: A structured array whose dtype comes from `struct_dtype`.
Rows = NDArray[Any]

_SCALARS = {"float": "f4", "double": "f8", "_Bool": "?"}


def struct_dtype(name: str) -> np.dtype[Any]:
    """The dtype that has the memory layout of `struct name`."""
    return _dtype(ffi.typeof(f"struct {name}"))


def _dtype(ctype: Any) -> np.dtype[Any]:
    if ctype.kind == "struct":
        return np.dtype(
            {
                "names": [name for name, _ in ctype.fields],
                "formats": [_dtype(member.type) for _, member in ctype.fields],
                "offsets": [member.offset for _, member in ctype.fields],
                "itemsize": ffi.sizeof(ctype),
            }
        )
    if ctype.kind == "array":
        item = _dtype(ctype.item)
        return np.dtype((item.base, (ctype.length, *item.shape)))
    return np.dtype(_SCALARS.get(ctype.cname) or ctype.cname.removesuffix("_t"))


def blank_rows(dtype: np.dtype[Any], count: int) -> Rows:
    """Rows in which every float is absent (NaN) and every integer 0."""
    row = np.zeros(1, dtype)
    for name in dtype.names or ():
        if dtype[name].base.kind == "f":
            row[name] = np.nan
    return np.tile(row.view(np.uint8), count).view(dtype)


def joined_rows(parts: list[Rows]) -> Rows:
    """A new array, copied as bytes: NumPy would copy a structured one field by field."""
    raw = [np.ascontiguousarray(part).view(np.uint8) for part in parts]
    return np.concatenate(raw).view(parts[0].dtype)
