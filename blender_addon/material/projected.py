"""Where a material puts its tile on each corner of a mesh, computed as its nodes compute it."""

from dataclasses import dataclass
from typing import Any

import bpy
from mathutils import Matrix

from . import coordinates, projection
from .formula import Term
from .rendered import read, unit

_LINEAR = 1 / 2000
"""UVs are straight across a face. They must follow the projection within this share of a tile."""


@dataclass(frozen=True)
class Corners:
    place: Any
    """(corners, 2) in metres, on the side that suits the corner's face best."""
    is_exact: Any
    """For each face, whether it shows that side alone, so that these places give the same picture."""


def _turned(place: Any, angle: float) -> Any:
    import numpy as np

    u, v = projection.turned(Term(place[:, :1]), Term(place[:, 1:]), Term(np.array([[angle]])))
    return np.hstack([u.value, v.value])


def along_uvs(uvs: Any, owner: bpy.types.Object, record: Any) -> Any:
    """(corners, 2), in units of the UVs of the material's first object."""
    length = owner.get(record.uv_key, 0) if record.uv_key else 0
    return _turned(uvs * (length / record.uv_length if length > 0 else 1), record.rotation)


def corners(mesh: bpy.types.Mesh, matrix: Matrix, owner: bpy.types.Object, record: Any) -> Corners:
    """For Box or Upright."""
    import numpy as np

    to_world = np.array(matrix.to_3x3()).T
    starts, counts = (read(mesh.polygons, name, 1, "i4")[:, 0] for name in ("loop_start", "loop_total"))
    faces = np.repeat(np.arange(len(starts)), counts)
    places = read(mesh.vertices, "co", 3)[read(mesh.loops, "vertex_index", 1, "i4")[:, 0]] @ to_world
    normals, face_normals = (
        unit(read(source, "vector", 3) @ np.linalg.pinv(to_world).T)
        for source in (mesh.corner_normals, mesh.polygon_normals)
    )
    is_flat = np.maximum.reduceat(np.linalg.norm(normals - face_normals[faces], axis=1), starts) < coordinates.FLAT
    middles = np.add.reduceat(places, starts) / counts[:, None]

    def best_side(places: Any, normals: Any) -> tuple[Any, Any, Any]:
        """Each point's place on it, the direction across it, and its lead over the next."""
        point = projection.Point(
            Term(places),
            Term(normals),
            Term(is_flat[faces, None].astype(float)),
            (Term(unit(to_world[:1])), Term(unit(to_world[1:2])), Term(unit(to_world[2:]))),
            Term(np.array([owner.get(coordinates.TOWER_CENTRE, (0, 0, 0))], float) @ to_world),
            Term(np.array([[owner.get(coordinates.TOWER_RADIUS, 0)]], float)),
            Term(np.array([[record.tile_size]])),
        )
        sides = (projection.upright if record.mapping == "UPRIGHT" else projection.box)(point, record.world_up)
        flat = np.stack([_turned(np.hstack([one.u.value, one.v.value]), record.rotation) for one in sides])
        leads = np.stack([one.lead.value[:, 0] for one in sides])
        best, index = leads.argmax(0), np.arange(len(places))
        # A side that shows the same as the best one is no rival: a tower's far end, or the top from another heading.
        steps = (flat - flat[best, index]) * (1, record.shown[0].aspect) / record.tile_size
        differs = np.abs(steps - steps.round()).max(2) > _LINEAR
        lead = leads[best, index] - np.where(differs, leads, -np.inf).max(0)
        return flat[best, index], np.stack([one.across.value + 0 * places for one in sides])[best, index], lead

    # A corner lies on the border between faces, so each is looked at from just inside its own.
    inside = places + 1e-3 * (middles[faces] - places)
    middle, middle_across, _ = best_side(middles[faces], face_normals[faces])
    near = best_side(inside, face_normals[faces])[0]
    tile = record.tile_size / np.array([1, record.shown[0].aspect])
    steps = near - middle
    reach = np.linalg.norm(inside - middles[faces], axis=1, keepdims=True)
    # A face across the back of a tower goes on past the end, and does not run back through the whole wall.
    girth = np.linalg.norm(steps, axis=1, keepdims=True) > 1.5 * reach + _LINEAR * tile[0]
    steps = np.where(girth, steps - (steps / tile).round() * tile, steps)
    place = middle + steps / (1 - 1e-3)
    shaded, across, lead = best_side(inside, normals)
    mean = (np.add.reduceat(steps, starts) / counts[:, None])[faces]
    is_right = (np.abs(shaded - near).max(1) < _LINEAR * tile[0]) & (np.abs(mean).max(1) < _LINEAR * tile[0])
    is_right &= (lead > projection.HEIGHT_PULL + projection.BLEND) & ((across * middle_across).sum(1) > 0.9)
    return Corners(place, np.logical_and.reduceat(is_right, starts))
