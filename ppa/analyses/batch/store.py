"""Where a study keeps its checkpoints: in its output folder or, without one, in memory."""

from collections.abc import Iterable
from pathlib import Path

from ppa.store import checkpoints
from ppa.store.checkpoints import Checkpoint, file_of
from ppa_core.io.output.files import write_atomically


class Store:
    """The checkpoints of a study that is saved in `folder`, if it is."""

    def __init__(self, folder: Path | None) -> None:
        self.folder, self._held = folder and folder.absolute(), dict[str, bytes]()

    def save(self, checkpoint: Checkpoint) -> None:
        """Keep `checkpoint`, whole or not at all."""
        name, content = file_of(checkpoint.image), checkpoints.as_bytes(checkpoint)
        if self.folder is None:
            self._held[name] = content
        else:
            write_atomically(self.folder / name, content)

    def load(self, image: str) -> Checkpoint | None:
        """The checkpoint of an image, unless it is missing or damaged."""
        return next(map(checkpoints.load, self.of([image]).values()), None)

    def of(self, images: Iterable[str]) -> dict[str, Path | bytes]:
        """The place or the content of each checkpoint that these `images` have, by its name."""
        names = list(map(file_of, images))
        if self.folder is None:
            return {name: self._held[name] for name in names if name in self._held}
        return {name: self.folder / name for name in names if (self.folder / name).is_file()}
