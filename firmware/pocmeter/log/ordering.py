"""Puts values in time order, although a log may hold them in any order, and more than once."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.values import Values


class Piece(NamedTuple):
    values: Values
    timeline: int
    #: Higher for what was written later.
    written: int


def take(values: Values, chosen: NDArray[np.bool_]) -> Values:
    """Spares the copy in the usual case, where all rows are chosen."""
    return values if chosen.all() else values.part(chosen)


def in_time_order(groups: Iterable[tuple[list[Piece], int]]) -> Iterator[Values]:
    """Each group comes with a time before which no row of a later group starts."""
    waiting: list[Piece] = []
    for pieces, horizon_us in groups:
        ready, later = [], []
        for piece in [*waiting, *pieces]:
            due = piece.values.rows["start_us"] < horizon_us
            if due.any():
                ready.append(piece._replace(values=take(piece.values, due)))
            if not due.all():
                later.append(piece._replace(values=take(piece.values, ~due)))
        waiting = later
        if len(ready) == 1 and np.all(np.diff(ready[0].values.rows["start_us"]) > 0):
            yield ready[0].values
        elif ready:
            yield from _merged(sorted(ready, key=lambda piece: piece.written))


def _merged(pieces: list[Piece]) -> Iterator[Values]:
    """Of the rows with one start in one timeline, the last written counts."""
    counts = [len(piece.values.rows) for piece in pieces]
    starts = np.concatenate([piece.values.rows["start_us"] for piece in pieces])
    timelines = np.repeat([piece.timeline for piece in pieces], counts)
    owners = np.repeat(np.arange(len(pieces)), counts)
    places = np.concatenate([np.arange(count) for count in counts])
    order = np.lexsort((timelines, starts))
    replaced = (np.diff(starts[order]) == 0) & (np.diff(timelines[order]) == 0)
    order = order[~np.append(replaced, False)]

    shapes = [(piece.values.channels, piece.values.details is None) for piece in pieces]
    shape_of = np.array([shapes.index(shape) for shape in shapes])[owners[order]]
    for alike in np.split(order, np.flatnonzero(np.diff(shape_of)) + 1):
        yield _gathered(pieces, owners[alike], places[alike])


def _gathered(pieces: list[Piece], owners: NDArray[np.intp], places: NDArray[np.intp]) -> Values:
    batch: Values = pieces[owners[0]].values.part(np.zeros(len(owners), np.intp))
    for owner in np.unique(owners):
        source, own = pieces[owner].values, owners == owner
        batch.rows[own] = source.rows[places[own]]
        if batch.details is not None and source.details is not None:
            batch.details[own] = source.details[places[own]]
    return batch
