"""An array that grows batch by batch. Joining the batches at the end takes twice the memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class GrowingArray:
    """Room that has not been written to takes no memory, so it is doubled freely."""

    def __init__(self, first: NDArray[Any]) -> None:
        self._room, self._count = first.copy(), len(first)

    def extend(self, part: NDArray[Any]) -> None:
        count = self._count + len(part)
        if count > len(self._room):
            held = self.array
            self._room = np.empty((2 * count, *part.shape[1:]), np.result_type(held, part))
            self._room[: self._count] = held
        self._room[self._count : count], self._count = part, count

    @property
    def array(self) -> NDArray[Any]:
        return self._room[: self._count]
