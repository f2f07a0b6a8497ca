"""The parts of the Modbus map: runs of registers, the blocks that they form, and their encoding.

They lie here so that a phenomenon can declare its registers without importing the server.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from itertools import accumulate, pairwise, starmap
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pocmeter.live.snapshot import Latest, Snapshot
from pocmeter.records.values import ORDERS, Interval
from pocmeter.site.modbus import Modbus

T = TypeVar("T")

#: Every block can be read in one request, whose limit is 125 registers.
BLOCK_WORDS = 120
#: Unused registers, and integers without a value, have all bits set. As a float that is NaN.
MISSING_WORD = 0xFFFF


class Type(Enum):
    uint16 = ">u2"
    uint32 = ">u4"
    float32 = ">f4"

    @property
    def words(self) -> int:
        return np.dtype(self.value).itemsize // 2


@dataclass(frozen=True, eq=False)
class View:
    """What one request is answered from. `fresh` holds the values that are not stale."""

    snapshot: Snapshot
    fresh: dict[Interval, Latest]
    settings: Modbus


@dataclass(frozen=True, eq=False)
class RegisterRun(Generic[T]):
    """A run of values of one type. `get` gives one number per name, None or NaN where missing."""

    names: tuple[str, ...]
    type: Type
    unit: str
    description: str
    get: Callable[[T], Any]
    writable: bool = False

    @property
    def words(self) -> int:
        return len(self.names) * self.type.words


@dataclass(frozen=True, eq=False)
class Place(Generic[T]):
    """Where a layout is served, and from what. A `source` that gives None blanks the block."""

    address: int
    name: str
    source: Callable[[View], T | None]


@dataclass(frozen=True, eq=False)
class BlockLayout(Generic[T]):
    """The fields of a block, which is served at one or more places."""

    title: str
    fields: tuple[RegisterRun[T], ...]
    places: tuple[Place[T], ...] = field(repr=False)
    note: str = ""

    @property
    def words(self) -> int:
        return max(BLOCK_WORDS, sum(run.words for run in self.fields))

    def offsets(self) -> Iterator[tuple[int, RegisterRun[T]]]:
        offset = 0
        for run in self.fields:
            yield offset, run
            offset += run.words

    @cached_property
    def _packing(self) -> "_Packing":
        return _Packing(self.fields, self.words)

    def encode(self, place: Place[T], view: View) -> list[int]:
        source, packing = place.source(view), self._packing
        numbers = np.full(len(packing.is_float), np.nan)
        if source is not None:
            for span, run in zip(packing.spans, self.fields, strict=True):
                numbers[span] = run.get(source)
        return packing.words(numbers, view.settings.word_order)


class _Packing:
    """Converts a block's numbers to words in one step, as a slow answer delays other clients."""

    def __init__(self, fields: tuple[RegisterRun[Any], ...], block_words: int) -> None:
        types = [run.type for run in fields for _ in run.names]
        bounds = accumulate((len(run.names) for run in fields), initial=0)
        self.spans = list(starmap(slice, pairwise(bounds)))
        self.is_float = np.array([kind is Type.float32 for kind in types])
        # Each number becomes a high and a low word; a 16-bit one takes only the low.
        halves = [(2 * n, 2 * n + 1)[-kind.words :] for n, kind in enumerate(types)]
        self._high_first = np.array([half for pair in halves for half in pair])
        self._low_first = np.array([half for pair in halves for half in reversed(pair)])
        self._spare = [MISSING_WORD] * (block_words - len(self._high_first))

    def words(self, numbers: NDArray[np.float64], word_order: str) -> list[int]:
        missing = np.isnan(numbers)
        with np.errstate(invalid="ignore", over="ignore"):
            # One bit pattern for every NaN, whatever sign the arithmetic left on it.
            floats = np.where(missing, np.nan, numbers).astype(np.float32).view(np.uint32)
            integers = np.where(missing, 2**32 - 1, numbers % 2**32).astype(np.uint32)
        halves = np.where(self.is_float, floats, integers).astype(">u4").view(">u2")
        order = self._low_first if word_order == "low_first" else self._high_first
        return [*halves[order].tolist(), *self._spare]


class _RunOfType:
    """Makes a `RegisterRun` of one type, from names that are separated by spaces."""

    def __init__(self, kind: Type) -> None:
        self._kind = kind

    def __call__(self, names: str, unit: str, text: str, get: Callable[[T], Any]) -> RegisterRun[T]:
        return RegisterRun(tuple(names.split()), self._kind, unit, text, get)


u16, u32, f32 = _RunOfType(Type.uint16), _RunOfType(Type.uint32), _RunOfType(Type.float32)


def each(pattern: str, items: Iterable[object]) -> str:
    """`each("{}_rms", ["U1", "U2"])` is "U1_rms U2_rms"."""
    return " ".join(pattern.format(item) for item in items)


ORDER_NAMES = each("h{}", range(ORDERS))
