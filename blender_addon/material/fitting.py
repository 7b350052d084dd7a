"""Which mapping suits an object, and what the shader must know of each object to keep the tile's size on it."""

import math
from dataclasses import dataclass
from typing import Any

import bpy

from . import coordinates, projection, rendered

_SAMPLES = 20_000
_MOST = 0.9
"""The share of the surface on which UVs must be even and level."""
_STRETCH, _DENSITY = 1.12, 1.2
"""Even UVs stretch a square by less than the first factor, and differ in scale by less than the second."""
_LEVEL = math.radians(4)
_STEEP = 0.9
"""Rows must be level on faces whose normal rises less than this, which takes in all but shallow roofs."""
_WALL = 0.2
"""The normal of a wall rises or falls less than this."""
_PLANE, _BUILT = 0.02, 0.6
"""A plane has this share of the surface. A built thing has the second share in walls and planes."""
_FACETS = 11
"""With fewer directions, walls are those of a polygon and not of a round tower."""
_SAME_SIZE = 0.02
"""UVs whose scales differ by less than this share show the tile at the same size."""


@dataclass(frozen=True)
class Fit:
    mapping: str = "UPRIGHT"
    uv_length: float | None = None
    """The distance in the world that one unit of UV covers. None without usable UVs."""
    tower: tuple[tuple[float, ...], float] | None = None
    """A round wall's centre in the object's own axes, and its radius in the world."""
    extent: float = 0.0
    area: float = 0.0
    faces: int = 0


def _triangles(parts: list[rendered.Part], material: bpy.types.Material | None) -> tuple[Any, Any, Any]:
    """A sample of those that show `material`: corners (N, 3, 3), UVs (N, 3, 2), and the area that each stands for."""
    import numpy as np

    corners, uvs, areas = [], [], []
    for part in parts:
        mesh, matrix = part.mesh, np.array(part.matrices[0])
        faces = rendered.read(mesh.loop_triangle_polygons, "value", 1, "i4")[:, 0]
        wanted = np.array([material in (one, None) for one in part.materials])[rendered.slots_of(part)[faces]]
        loops = rendered.read(mesh.loop_triangles, "loops", 3, "i4")[wanted]
        points = rendered.read(mesh.vertices, "co", 3)[rendered.read(mesh.loops, "vertex_index", 1, "i4")[loops, 0]]
        points = points @ matrix[:3, :3].T + matrix[:3, 3]
        uv = rendered.rendered_uvs(mesh)
        corners.append(points)
        uvs.append(np.zeros((len(loops), 3, 2)) if uv is None else uv[loops].astype(float))
        areas.append(np.linalg.norm(_normals(points), axis=1) / 2 * len(part.matrices))
    points, uv, area = map(np.concatenate, (corners, uvs, areas))
    if len(area) > _SAMPLES and area.sum() > 0:
        chosen = np.random.default_rng(0).choice(len(area), _SAMPLES, p=area / area.sum())
        return points[chosen], uv[chosen], np.full(_SAMPLES, area.sum() / _SAMPLES)
    return points[area > 0], uv[area > 0], area[area > 0]


def _normals(points: Any) -> Any:
    import numpy as np

    return np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])


def _median(values: Any, weights: Any) -> float:
    order = values.argsort()
    return float(values[order][weights[order].cumsum().searchsorted(weights.sum() / 2)])


def _uvs(points: Any, uv: Any, area: Any, normals: Any) -> tuple[float | None, bool]:
    """The length of one unit of UV, and whether the UVs are even and level."""
    import numpy as np

    edges, steps = points[:, 1:] - points[:, :1], uv[:, 1:] - uv[:, :1]
    mapped = np.abs(np.linalg.det(steps)) > 1e-14
    if area[mapped].sum() < area.sum() / 2:
        return None, False
    # The rows of each Jacobian are the ways across the surface that one unit of u and of v take.
    jacobians = np.linalg.solve(steps[mapped], edges[mapped])
    longer, shorter = np.linalg.svd(jacobians, compute_uv=False).T
    lengths = np.sqrt(longer * shorter)
    length = _median(lengths, area[mapped])
    even = (longer < _STRETCH * shorter) & (lengths < _DENSITY * length) & (length < _DENSITY * lengths)
    across, up = rendered.unit(jacobians).swapaxes(0, 1)
    level = (np.abs(across[:, 2]) < math.sin(_LEVEL)) & (up[:, 2] > 0)
    suits = even & (level | (np.abs(normals[mapped, 2]) > _STEEP))
    return length, bool(area[mapped][suits].sum() >= _MOST * area.sum())


def _is_built(area: Any, normals: Any) -> bool:
    import numpy as np

    directions = np.unique(np.round(normals * 25) @ (1, 64, 4096), return_inverse=True)[1]
    in_plane = np.bincount(directions, area)[directions] > _PLANE * area.sum()
    is_square = (np.abs(normals[:, 2]) < _WALL) | (np.abs(normals).max(1) > 0.99)
    # A rock of a few dozen faces has planes too, but hardly any that are upright or level.
    return bool(area[in_plane | is_square].sum() > _BUILT * area.sum() and area[is_square].sum() > 0.3 * area.sum())


def _tower(points: Any, area: Any, normals: Any) -> tuple[Any, float] | None:
    """The upright axis that most walls face to or from, and their distance from it."""
    import numpy as np

    walls = np.abs(normals[:, 2]) < _WALL
    weights, facing = area[walls], rendered.unit(normals[walls, :2])
    headings = np.unique(np.round(facing * 30) @ (1, 64), return_inverse=True)[1]
    if len(weights) < _FACETS or 1 / np.square(np.bincount(headings, weights) / weights.sum()).sum() < _FACETS:
        return None
    # A triangle's centroid lies to one side of its facet, but the middle of its extent does not.
    middles = (points[walls].min(1) + points[walls].max(1))[:, :2] / 2
    along, fitting = facing[:, ::-1] * (-1, 1), np.ones(len(weights), bool)
    for _ in range(3):  # The later rounds leave out door jambs and buttresses.
        scaled = along * np.sqrt(weights * fitting)[:, None]
        centre = np.linalg.lstsq(scaled, (scaled * middles).sum(1), rcond=None)[0]
        distances = np.linalg.norm(middles - centre, axis=1)
        radius = _median(distances, weights)
        is_radial = np.abs((along * (middles - centre)).sum(1)) < 0.2 * distances
        fitting = is_radial & (np.abs(distances - radius) < 0.8 * projection.TOWER_SPREAD * radius)
    return (centre, radius) if weights[fitting].sum() > 0.7 * weights.sum() else None


def measure(target: bpy.types.Object, material: bpy.types.Material | None) -> Fit:
    """Of the rendered faces that show `material`, or of all if none does."""
    import numpy as np
    from mathutils import Vector

    with rendered.glimpse(target) as parts:
        if not parts:
            return Fit()
        points, uv, area = _triangles(parts, material if material in rendered.materials_shown(parts) else None)
        faces = sum(len(part.mesh.polygons) * len(part.matrices) for part in parts)
        is_one = len(parts) == 1 and parts[0].matrices == [target.matrix_world]
        scales = [matrix.median_scale for part in parts for matrix in part.matrices[:1000]]
    if not len(area):
        return Fit()
    normals = rendered.unit(_normals(points))
    length, suits = _uvs(points, uv, area, normals)
    suits = suits and max(scales) <= _DENSITY * min(scales)
    tower, is_built = None, _is_built(area, normals)
    if is_one and is_built and (found := _tower(points, area, normals)):
        centre = target.matrix_world.inverted_safe() @ Vector((*found[0], target.matrix_world.translation.z))
        tower = tuple(centre), found[1]
    extent = float(np.ptp(points.reshape(-1, 3), axis=0).max())
    return Fit("UV" if suits else "UPRIGHT" if is_built else "BOX", length, tower, extent, float(area.sum()), faces)


def tips_over(target: bpy.types.Object) -> bool:
    """Whether it may turn in an animation. Rows that stayed level would then slide over it."""
    moves = target.animation_data and (target.animation_data.action or target.animation_data.nla_tracks)
    falls = target.rigid_body and target.rigid_body.type == "ACTIVE"
    return bool(moves or falls or (target.parent and tips_over(target.parent)))


latest: dict[tuple[int, int], Fit] = {}
"""By the session_uids of an object and a material, for the panel, which may not evaluate anything."""


def _is_same(old: Any, new: Any) -> bool:
    import numpy as np

    return np.shape(old) == np.shape(new) and bool(np.allclose(old, new, rtol=1e-4, atol=1e-5))


def describe(target: bpy.types.Object) -> None:
    """Keep the custom properties up to date from which the shader learns the scale of the UVs and a tower's axis."""
    wanted: dict[str, Any] = {}
    for material in {slot.material for slot in target.material_slots if slot.material}:
        if not (record := material.texcore).variants:
            continue
        fit = latest[target.session_uid, material.session_uid] = measure(target, material)
        if record.mapping == "UPRIGHT" and record.blended and fit.tower:
            wanted[coordinates.TOWER_CENTRE], wanted[coordinates.TOWER_RADIUS] = fit.tower
        # The UVs of a trim sheet are laid by hand on its bands, whatever their size.
        if record.mapping == "UV" and record.uv_key and record.keeps_size and not record.is_trim:
            length = fit.uv_length or record.uv_length
            wanted |= {record.uv_key: length} if abs(length / record.uv_length - 1) > _SAME_SIZE else {}
    ours = [name for name in target.keys() if name.startswith((coordinates.UV_KEY, "texcore_tower_"))]  # noqa: SIM118
    if set(ours) != set(wanted) or not all(_is_same(target[name], wanted[name]) for name in ours):
        for name in ours:
            del target[name]
        for name, value in wanted.items():
            target[name] = value
        target.update_tag()
