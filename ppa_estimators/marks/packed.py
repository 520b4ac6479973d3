"""Counts that take little memory, since those of every simulation are kept."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class PackedCounts:
    """Whole `counts` by pair of types and by radius, compressed. NumPy reads them as an array."""

    def __init__(self, counts: NDArray[Any]) -> None:
        self._shape, self._dtype = counts.shape, np.min_scalar_type(int(counts.max()))
        steps = counts.T.astype(self._dtype, order="C")
        steps[1:] -= steps[:-1].copy()  # the steps from radius to radius are small
        packer = zlib.compressobj(strategy=zlib.Z_HUFFMAN_ONLY)
        self._packed = packer.compress(steps.data) + packer.flush()

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        steps = np.frombuffer(zlib.decompress(self._packed), self._dtype).reshape(self._shape[::-1])
        return np.asarray(steps.cumsum(axis=0, dtype=self._dtype).T, dtype)
