"""Picking one channel and one time point of an image, so that neither is mistaken for z."""

from dataclasses import dataclass

from ppa_core.checks import as_count
from ppa_core.errors import PpaError
from ppa_core.io.images.file import ImageFile, Picks, Planes
from ppa_core.notes import option

_CHANNEL, _TIME, _UNNAMED = "CS", "T", "QI"
_IN_SPACE = ("YX", "ZYX", "IYX", "QYX")


class SeveralChannels(PpaError):
    """The file has several channels, and none was chosen."""


@dataclass(frozen=True)
class Stack:
    """The 2D or 3D image that is left of a `file` after the `picks`."""

    file: ImageFile
    picks: Picks

    @property
    def axes(self) -> str:
        """The letters of the axes that are left."""
        return "".join(name for k, name in enumerate(self.file.axes) if k not in self.picks)

    @property
    def dim(self) -> int:
        """2 or 3."""
        return len(self.axes)

    def planes(self) -> Planes:
        """Its [y, x] planes, read one at a time."""
        return self.file.read(self.picks)


def by_plane(file: ImageFile, plane: int | None) -> Stack:
    """Pick one channel or time point, from 0. If the file has neither, pick a slice."""
    path, axes = file.path, file.axes
    plane = None if plane is None else as_count(plane, "The plane")
    if axes in _IN_SPACE and (plane is None or (axes == "YX" and plane == 0)):
        return Stack(file, {})
    axis = next((k for k, name in enumerate(axes) if name not in "ZYX"), 0)
    count = 1 if axes == "YX" else file.shape[axis]
    if axes != "YX" and Stack(file, {axis: 0}).axes not in _IN_SPACE:
        raise PpaError("too-many-axes", path=path, axes=axes)
    if plane is None:
        raise PpaError(
            "plane-needed", path=path, axes=axes, count=count, axis=axes[axis], last=count - 1
        )
    if plane >= count:
        raise PpaError("no-such-plane", path=path, plane=plane, last=count - 1)
    return Stack(file, {axis: plane})


def first_stack(file: ImageFile) -> Stack:
    """The first channel at the first time point."""
    others = [k for k, name in enumerate(file.axes) if name not in "ZYX"]
    return Stack(file, {} if file.axes in _IN_SPACE else dict.fromkeys(others, 0))


def has_unnamed_axis(file: ImageFile) -> bool:
    """Whether the file has pages, and does not say what they are."""
    return bool(_places(file, _UNNAMED))


def by_channel(file: ImageFile, channel: int | None, time: int | None) -> Stack:
    """One `channel` at one `time`. Unnamed pages are whichever is asked for, or else z."""
    channels, times, unnamed = (_places(file, kind) for kind in (_CHANNEL, _TIME, _UNNAMED))
    if unnamed and time is not None and not times:
        if channel and not channels:
            raise _in_doubt(file)
        times = unnamed
    elif unnamed and channel is not None and not channels:
        channels = unnamed
    if max(len(channels), len(times)) > 1:
        raise _in_doubt(file)
    picks = _pick(file, channels, channel, "channel", "channel")
    stack = Stack(file, picks | _pick(file, times, time, "time point", "time"))
    if stack.axes not in _IN_SPACE:
        raise _in_doubt(file)
    return stack


def _pick(file: ImageFile, places: list[int], index: int | None, noun: str, name: str) -> Picks:
    path, count = file.path, file.shape[places[0]] if places else 1
    choices = "0" if count == 1 else f"0 to {count - 1}"
    if index is None and count > 1:
        error = SeveralChannels if noun == "channel" else PpaError
        raise error(
            "pick-needed", path=path, count=count, noun=noun, option=option(name), choices=choices
        )
    if (chosen := as_count(index or 0, f"The {noun}")) >= count:
        raise PpaError(
            "no-such-pick",
            path=path,
            noun=noun,
            chosen=chosen,
            capitalised=noun.capitalize(),
            choices=choices,
        )
    return dict.fromkeys(places, chosen)


def _places(file: ImageFile, letters: str) -> list[int]:
    return [k for k, name in enumerate(file.axes) if name in letters]


def _in_doubt(file: ImageFile) -> PpaError:
    return PpaError("axes-in-doubt", path=file.path, axes=file.axes)
