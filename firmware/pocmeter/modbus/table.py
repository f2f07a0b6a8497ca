"""What the register map is made of."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pocmeter.live.snapshot import Latest, Snapshot
from pocmeter.records.values import Interval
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
class Field(Generic[T]):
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
class Layout(Generic[T]):
    """The fields of a block, which is served at one or more places."""

    title: str
    fields: tuple[Field[T], ...]
    places: tuple[Place[T], ...] = field(repr=False)
    note: str = ""

    @property
    def words(self) -> int:
        return max(BLOCK_WORDS, sum(run.words for run in self.fields))

    def offsets(self) -> Iterator[tuple[int, Field[T]]]:
        offset = 0
        for run in self.fields:
            yield offset, run
            offset += run.words

    def encode(self, place: Place[T], view: View) -> list[int]:
        source = place.source(view)
        words = np.full(self.words, MISSING_WORD)
        for offset, run in self.offsets():
            numbers = None if source is None else run.get(source)
            words[offset : offset + run.words] = _words(run, numbers, view.settings)
        return list(words.tolist())


def _words(run: Field[T], numbers: ArrayLike | None, settings: Modbus) -> np.ndarray[Any, Any]:
    exact = np.broadcast_to(np.asarray(numbers, np.float64), len(run.names))
    missing = np.isnan(exact)
    if run.type is Type.float32:
        # One bit pattern for every NaN, whatever sign the arithmetic left on it.
        typed = np.where(missing, np.nan, exact).astype(run.type.value)
    else:
        all_ones = 2 ** (16 * run.type.words) - 1
        typed = np.where(missing, all_ones, exact % (all_ones + 1)).astype(run.type.value)
    halves = typed.view(">u2").reshape(-1, run.type.words)
    return (halves[:, ::-1] if settings.word_order == "low_first" else halves).ravel()


class _Maker:
    """Shorthand for the tables: names are separated by spaces."""

    def __init__(self, kind: Type) -> None:
        self._kind = kind

    def __call__(self, names: str, unit: str, text: str, get: Callable[[T], Any]) -> Field[T]:
        return Field(tuple(names.split()), self._kind, unit, text, get)


u16, u32, f32 = _Maker(Type.uint16), _Maker(Type.uint32), _Maker(Type.float32)


def each(pattern: str, items: Iterable[object]) -> str:
    """`each("{}_rms", ["U1", "U2"])` is "U1_rms U2_rms"."""
    return " ".join(pattern.format(item) for item in items)
