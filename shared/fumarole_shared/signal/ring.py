"""A ring buffer whose windows are plain slices."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Ring:
    """Keeps the newest `capacity` samples along the last axis, indexed from the first ever appended."""

    def __init__(
        self, rows: tuple[int, ...], capacity: int, dtype: DTypeLike = np.float64, count: int = 0
    ) -> None:
        self.count = count  # the index of the next sample
        self._capacity = capacity
        self._data = np.zeros((*rows, capacity + capacity // 2), dtype)
        self._offset = count  # the index of the sample in column 0

    @property
    def oldest(self) -> int:
        return max(self._offset, self.count - self._capacity)

    def append(self, samples: NDArray[Any]) -> None:
        """At most half the capacity at a time."""
        used, size = self.count - self._offset, samples.shape[-1]
        if used + size > self._data.shape[-1]:
            self._data[..., : self._capacity] = self._data[..., used - self._capacity : used]
            self._offset, used = self.count - self._capacity, self._capacity
        self._data[..., used : used + size] = samples
        self.count += size

    def window(self, first: int, stop: int) -> NDArray[Any]:
        """A view of `first` up to `stop`, cut to what is held."""
        first = max(first, self.oldest)
        stop = max(first, min(stop, self.count))
        return self._data[..., first - self._offset : stop - self._offset]
