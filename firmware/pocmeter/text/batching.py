"""Cuts a stream into lists that are small enough to hold in memory."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


def batched(
    items: Iterable[T],
    most: float = math.inf,
    size_of: Callable[[T], int] = lambda _: 0,
    full_size: float = math.inf,
) -> Iterator[list[T]]:
    """Lists of up to `most` items. One ends early once its items' sizes exceed `full_size`."""
    batch, size = [], 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if len(batch) >= most or size > full_size:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
