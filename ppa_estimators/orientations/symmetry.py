"""Point groups, with their axes where RELION puts them."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING

import numpy as np

from ppa_core import PpaError
from ppa_core.types import Floats

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_NAME = re.compile(r"[CD][1-9]\d{0,2}|[TO]|I[12]?")
_GOLDEN = (1 + math.sqrt(5)) / 2


def point_group(symmetry: str | Rotation) -> Rotation:
    """The rotations of the particle's frame that leave it the same: those named, or those given."""
    from scipy.spatial.transform import Rotation

    if isinstance(symmetry, Rotation):
        group = Rotation.from_quat(symmetry.as_quat().reshape(-1, 4))
        products = Rotation.concatenate([each * group for each in group])
        if smallest_angles(products.as_quat(), group).max() > 0.01:
            raise PpaError("symmetry-not-a-group")
        return group
    if not (isinstance(symmetry, str) and _NAME.fullmatch(name := symmetry.strip().upper())):
        raise PpaError("unknown-symmetry", symmetry=repr(symmetry))
    group = Rotation.create_group(name[0] if name[0] == "I" else name)
    if name == "T":  # a threefold axis along z, and a twofold one in the plane yz
        turn = Rotation.align_vectors([[0, 0, 1], [0, 1, 0]], [[1, 1, 1], [-1, -1, 2]])[0]
    elif name[0] == "I":  # twofold axes along x, y and z, and a fivefold one in the plane xz
        axis = np.array([_GOLDEN, 0, 1] if name == "I1" else [1, 0, _GOLDEN])
        fivefold = Rotation.from_rotvec(2 * np.pi / 5 * axis / np.linalg.norm(axis))
        has_it = smallest_angles(fivefold.as_quat()[None], group)[0] < 0.01
        turn = Rotation.from_euler("z", 0 if has_it else 90, degrees=True)
    else:
        return group
    return turn * group * turn.inv()


def smallest_angles(quaternions: Floats, group: Rotation) -> Floats:
    """The angle in degrees from each rotation to the nearest element of the `group`."""
    closest = np.zeros(len(quaternions))
    for element in group.as_quat():
        np.maximum(closest, np.abs(quaternions @ element), out=closest)
    return np.asarray(2 * np.degrees(np.arccos(closest.clip(max=1))))
