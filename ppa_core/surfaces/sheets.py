"""From a membrane with a thickness to a surface without one: one of its faces, or its middle."""

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.types import Bools, Floats, Ints
from ppa_core.windows.geometry.boundary import Boundary, vector_areas
from ppa_core.windows.geometry.triangles import components, edge_pairs, pieces_of, two_colours

# The cosine of 45°. A triangle that is not this parallel to the one opposite is on the rim.
_PARALLEL = 0.7
# Patches below this many squares of the thickness are blemishes.
_BLEMISH = 4


class Sheet:
    """The closed skin of thin membranes. Each of its `faces` is on the front, the back or the rim.

    `side` is 1, -1 or 0 for those. The front is the convex side, as the outside of a vesicle is.
    `membrane` numbers the separate membranes, and `across` is each face's local thickness.
    """

    def __init__(self, vertices: Floats, faces: Ints) -> None:
        self.vertices, self.faces = vertices, faces
        corners = vertices[faces]
        self._tree, self._centres = Boundary(corners), corners.mean(axis=1)
        self._normals = vector_areas(corners)
        self.areas = np.linalg.norm(self._normals, axis=1)
        self._normals /= np.maximum(self.areas, 1e-300)[:, None]
        self._beside = np.array(edge_pairs(faces)) // 3
        self._face_out_of_cavities()
        self.thickness = 2 * self._volume() / float(self.areas.sum())

        opposite, self.across = self._opposite(self.thickness)
        #: Whether most of the skin has another part just opposite it.
        self.is_thin = bool(self.areas[self.across > 0].sum() > self.areas.sum() / 2)
        unmet = self.across == 0
        opposite[unmet], self.across[unmet] = self._opposite(2 * self.thickness, unmet)
        self.side, self.membrane = self._sides(opposite)
        self._clear_blemishes()

    def sides_of(self, points: Floats) -> tuple[Ints, Ints]:
        """The membrane that each point is nearest to, and the side."""
        faces = self._tree.nearest_faces(points)[0]
        return self.membrane[faces], self.side[faces]

    def face(self, side: int | Ints) -> tuple[Floats, Ints]:
        """The vertices and triangles of one side, or of a side for each membrane."""
        if not (self.is_thin and (self.side > 0).any() and (self.side < 0).any()):
            raise PpaError("not-a-sheet")
        wanted = np.broadcast_to(side, self.membrane.max() + 1)[self.membrane]
        return self.vertices, self.faces[self.side == wanted]

    def middle(self) -> tuple[Floats, Ints]:
        """The front, with each vertex halfway to the back of its own membrane."""
        vertices, kept = self.face(1)[0].copy(), [np.empty((0, 3), np.int64)]
        for number in np.intersect1d(self.membrane[self.side > 0], self.membrane[self.side < 0]):
            own = self.membrane == number
            front, back = (self.faces[own & (self.side == side)] for side in (1, -1))
            moved = np.unique(front)
            vertices[moved] += Boundary(self.vertices[back]).steps_to(self.vertices[moved]) / 2
            kept.append(front)
        return vertices, np.vstack(kept)

    def _volume(self) -> float:
        offsets = self._centres - self._centres.mean(axis=0)
        return float(np.einsum("ij,ij,i", offsets, self._normals, self.areas)) / 3

    def _face_out_of_cavities(self) -> None:
        """The inner skin of a vesicle must face its lumen, which is away from the membrane."""
        piece = pieces_of(self.faces)
        nudged = self._centres + 1e4 * self._tree.tolerance * self._normals
        votes = np.where(self._tree.encloses(nudged), self.areas, -self.areas)
        turned = (np.bincount(piece, votes) > 0)[piece]
        self.faces = np.where(turned[:, None], self.faces[:, ::-1], self.faces)
        self._normals[turned] *= -1

    def _opposite(self, depth: float, rows: Bools | slice = slice(None)) -> tuple[Ints, Floats]:
        """The face nearest to `depth` behind each, and how far behind, or 0 unless parallel."""
        normals = self._normals[rows]
        opposite, steps = self._tree.nearest_faces(self._centres[rows] - depth * normals)
        across = depth - np.einsum("ij,ij->i", steps, normals)
        parallel = np.einsum("ij,ij->i", normals, self._normals[opposite]) < -_PARALLEL
        return opposite, across.clip(0) * parallel

    def _sides(self, opposite: Ints) -> tuple[Ints, Ints]:
        """Neighbours share a side and opposite faces do not. The surest links decide.

        That is how Hoppe et al. (1992) orient normals. It keeps the sides apart at a sharp rim.
        """
        from scipy.sparse import coo_array, csgraph

        count, flat = len(self.faces), self.across > 0
        links = np.sort(np.hstack([self._beside, [np.arange(count), opposite]]), axis=0)
        keys = np.sort(np.dot([count, 1], links[:, flat[links].all(axis=0)]))
        first, second = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
        cosines = np.einsum("ij,ij->i", self._normals[first], self._normals[second])
        ends = first.astype(np.int32), second.astype(np.int32)  # SciPy 1.15 takes no wider ones
        graph = coo_array((2 - np.abs(cosines), ends), shape=(count, count))
        first, second = np.array(csgraph.minimum_spanning_tree(graph).nonzero(), dtype=np.int64)
        differ = np.einsum("ij,ij->i", self._normals[first], self._normals[second]) < 0
        coloured = two_colours(first, second, differ, count)
        assert coloured is not None  # a tree has no loop
        side = np.where(coloured[0], 1, -1) * flat
        membrane = np.unique(coloured[1], return_inverse=True)[1]

        total = np.maximum(np.bincount(membrane, self.areas), 1e-300)
        middle = [np.bincount(membrane, self.areas * axis) / total for axis in self._centres.T]
        bulge = np.einsum("ij,ij->i", self._centres - np.transpose(middle)[membrane], self._normals)
        concave = np.bincount(membrane, (bulge - self.across / 2) * side * self.areas) < 0
        return np.where(concave[membrane], -side, side), membrane

    def _clear_blemishes(self) -> None:
        """Drop small islands of a side, and fill the bumps that lie within one."""
        patch = self._patches()
        self.side[(np.bincount(patch, self.areas) < _BLEMISH * self.thickness**2)[patch]] = 0
        patch = self._patches()
        ends = np.hstack([self._beside, self._beside[::-1]])
        rim, beside = ends[:, (self.side[ends[0]] == 0) & (self.side[ends[1]] != 0)]
        sums, counts = (
            np.bincount(patch[rim], values, patch.max() + 1) for values in (self.side[beside], None)
        )
        neighbour = np.zeros(len(sums), dtype=np.int64)
        neighbour[patch[rim]] = beside
        bumps = ((np.abs(sums) == counts) & (counts > 0))[patch]
        self.side[bumps] = self.side[neighbour[patch[bumps]]]
        self.membrane[bumps] = self.membrane[neighbour[patch[bumps]]]

    def _patches(self) -> Ints:
        first, second = self._beside[:, np.equal(*self.side[self._beside])]
        return components(first, second, len(self.faces))
