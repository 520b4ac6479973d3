"""Picking one channel and one time point of an image, so that none is taken for a plane of z."""

import math

from ppa_core.checks import as_count
from ppa_core.errors import PpaError
from ppa_core.io.images.stack import Stack
from ppa_core.io.images.tiff import TIFF_MAGIC, open_tiff, tiff_spacing
from ppa_core.io.source import Source
from ppa_core.io.windows import read_stack
from ppa_core.memory import check_memory

# In tifffile's letters. S holds the colours of an RGB image.
_CHANNEL, _TIME, _UNNAMED = "CS", "T", "QI"


class SeveralChannels(PpaError):
    """The file has several channels, and none was chosen."""


class Hyperstack:
    """The `axes` of a TIFF or MRC file and their lengths. Those of an MRC file are all in space."""

    def __init__(self, source: Source) -> None:
        self.source, self.axes, self.shape = source, "", tuple[int, ...]()
        if source.head.startswith(TIFF_MAGIC):
            with open_tiff(source) as file:
                self.axes, self.shape = file.series[0].axes, file.series[0].shape
                self._count = len(file.series)
            if self._count > 1 and self.axes == "YX":  # a stack written one page at a time
                self.axes, self.shape = "IYX", (self._count, *self.shape)

    @property
    def has_unnamed_axis(self) -> bool:
        """Whether the file has pages, and does not say what they are."""
        return bool(self._places(_UNNAMED))

    def read(self, channel: int | None, time: int | None) -> Stack:
        """One `channel` at one `time`. Unnamed pages are whichever is asked for, or else z."""
        picks = self._picks(channel, time)
        left = "".join(name for k, name in enumerate(self.axes) if k not in picks)
        if left not in ("", "YX", "ZYX", "QYX", "IYX"):
            raise self._in_doubt()
        if picks and len(self.axes) > 3:
            return self._from_whole(picks, len(left))
        return read_stack(self.source.path, *picks.values())

    def _picks(self, channel: int | None, time: int | None) -> dict[int, int]:
        """The chosen index on each axis that holds channels or time points."""
        channels, times, unnamed = map(self._places, (_CHANNEL, _TIME, _UNNAMED))
        if unnamed and time is not None and not times:
            if channel and not channels:
                raise self._in_doubt()
            times = unnamed
        elif unnamed and channel is not None and not channels:
            channels = unnamed
        if max(len(channels), len(times)) > 1:
            raise self._in_doubt()
        return {
            **self._pick(channels, channel, "channel", "--channel"),
            **self._pick(times, time, "time point", "--time"),
        }

    def _pick(self, places: list[int], index: int | None, noun: str, flag: str) -> dict[int, int]:
        path, count = self.source.path, self.shape[places[0]] if places else 1
        choices = "0" if count == 1 else f"0 to {count - 1}"
        if index is None and count > 1:
            error = SeveralChannels if noun == "channel" else PpaError
            raise error(f"{path} has {count} {noun}s. Pick one ({flag}), {choices}.")
        if (chosen := as_count(index or 0, f"The {noun}")) >= count:
            raise PpaError(
                f"{path} has no {noun} {chosen}. {noun.capitalize()}s count from 0: give {choices}."
            )
        return dict.fromkeys(places, chosen)

    def _from_whole(self, picks: dict[int, int], dim: int) -> Stack:
        path = self.source.path
        if self._count > 1:
            raise PpaError(f"{path} holds {self._count} images. Save just one.")
        with open_tiff(self.source) as file:
            size = math.prod(self.shape) * file.series[0].dtype.itemsize
            check_memory(2 * size, f"Reading {path}", "Save one channel at one time point.")
            values = file.asarray()[tuple(picks.get(k, slice(None)) for k in range(len(self.axes)))]
            spacing = tiff_spacing(file, dim)
        return Stack(iter(values.reshape(-1, *values.shape[-2:])), dim, spacing)

    def _places(self, letters: str) -> list[int]:
        return [k for k, name in enumerate(self.axes) if name in letters]

    def _in_doubt(self) -> PpaError:
        return PpaError(
            f"{self.source.path} has the axes {self.axes}, so its channels and time points are in "
            "doubt. Save it as an ImageJ hyperstack or an OME-TIFF."
        )
