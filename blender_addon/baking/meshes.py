"""The meshes of a bake: UVs that give each face a place of its own, and the triangles that an engine gets."""

import math
from typing import Any

import bpy
from mathutils import Matrix

from ..material.rendered import read, rendered_uvs, unit
from .workshop import Workshop, scratch

NOWHERE = -8.0
"""The UV of a face that is no part of the atlas."""
_PROBES = 20_000
_LEAST_FILL = 0.15
"""UVs that use less of their square, as those on a palette of colours do, are made anew."""
_LEAST_DENSITY = 0.05
"""So are those that give a tenth of the surface less than this share of the mean texels."""
_ISLAND_ANGLE = math.radians(50)
"""The most that a face of a new island is tilted from it. It stretches texels by 1.6 at worst."""


def margin(size: int) -> int:
    """The pixels that each island is extended by. Islands lie twice as far apart."""
    return max(2, size // 256)


def split(matrix: Matrix) -> tuple[Matrix, Any]:
    """Its place and rotation, and the rest as a 3×3 array. Engines bend normal maps under an uneven scale."""
    import numpy as np

    place, rotation, _ = matrix.decompose()
    rigid = Matrix.LocRotScale(place, rotation, None)
    return rigid, np.array((rigid.inverted() @ matrix).to_3x3())


def faces_of_corners(mesh: bpy.types.Mesh) -> Any:
    import numpy as np

    return np.repeat(np.arange(len(mesh.polygons)), read(mesh.polygons, "loop_total", 1, "i4")[:, 0])


def _triangles(mesh: bpy.types.Mesh) -> tuple[Any, Any]:
    """Each one's corners, and its face."""
    return read(mesh.loop_triangles, "loops", 3, "i4"), read(mesh.loop_triangle_polygons, "value", 1, "i4")[:, 0]


def areas(mesh: bpy.types.Mesh, corners: Any) -> Any:
    """Of each face, if its corners are at these places, in two dimensions or three."""
    import numpy as np

    loops, faces = _triangles(mesh)
    a, b, c = np.pad(corners, ((0, 0), (0, 3 - corners.shape[1])))[loops].swapaxes(0, 1)
    return np.bincount(faces, np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2, len(mesh.polygons))


def corner_places(mesh: bpy.types.Mesh, scale: Any) -> Any:
    return read(mesh.vertices, "co", 3)[read(mesh.loops, "vertex_index", 1, "i4")[:, 0]] @ scale.T


def _overlap(triangles: Any) -> bool:
    """Whether the middle of any triangle (N, 3, 2) lies in another too. Each is lifted to a height of its own."""
    import numpy as np
    from mathutils.bvhtree import BVHTree

    count = len(triangles)
    lifted = np.dstack([triangles, np.repeat(np.arange(count)[:, None] / count, 3, 1)])
    tree = BVHTree.FromPolygons(lifted.reshape(-1, 3).tolist(), np.arange(3 * count).reshape(-1, 3).tolist())
    probes = (triangles * np.array([[0.31], [0.33], [0.36]])).sum(1)[:: max(1, count // _PROBES)].tolist()
    return any(tree.ray_cast((u, v, 2), (0, 0, -1))[2] != tree.ray_cast((u, v, -1), (0, 0, 1))[2] for u, v in probes)


def own_atlas(mesh: bpy.types.Mesh, chosen: Any, world_areas: Any) -> Any:
    """The mesh's own UVs, if they give each of the chosen faces enough room of its own. Otherwise None."""
    if (uvs := rendered_uvs(mesh)) is None:
        return None
    loops, faces = _triangles(mesh)
    used, world = areas(mesh, uvs)[chosen], world_areas[chosen]
    triangles = uvs[loops[chosen[faces]]]
    is_starved = used * world.sum() < _LEAST_DENSITY * used.sum() * world
    if triangles.min() < -1e-4 or triangles.max() > 1 + 1e-4 or not _LEAST_FILL < used.sum() < 1.001:
        return None
    is_lost = world[is_starved].sum() > 0.1 * world.sum() or world[used == 0].sum() > 1e-4 * world.sum()
    return None if is_lost or _overlap(triangles) else uvs


def new_atlas(shop: Workshop, mesh: bpy.types.Mesh, chosen: Any, scale: Any, size: int) -> Any:
    """UVs for the chosen faces, by Blender's Smart UV Project, and `NOWHERE` for the others."""
    import numpy as np

    corners = chosen[faces_of_corners(mesh)]
    # An imported mesh is often split at every seam, and would fall into as many islands.
    places, indices = np.unique(corner_places(mesh, scale)[corners].round(6), axis=0, return_inverse=True)
    counts = read(mesh.polygons, "loop_total", 1, "i4")[chosen, 0]
    welded = _mesh(places, indices.ravel(), counts)
    target = scratch(bpy.data.objects.new("Unwrapped", welded))
    with shop.holding(target), shop.context(target):
        shop.scene.tool_settings.use_uv_select_sync = True
        bpy.ops.object.mode_set(mode="EDIT")
        try:
            with bpy.context.temp_override(edit_object=target):
                bpy.ops.mesh.select_all(action="SELECT")
                bpy.ops.uv.smart_project(angle_limit=_ISLAND_ANGLE, correct_aspect=False)
                bpy.ops.uv.pack_islands(shape_method="AABB", margin_method="FRACTION", margin=margin(size) / size)
        finally:
            bpy.ops.object.mode_set(mode="OBJECT")
    uvs = np.full((len(corners), 2), NOWHERE)
    uvs[corners] = read(welded.uv_layers[0].uv, "vector", 2)
    return uvs


def _mesh(places: Any, indices: Any, counts: Any) -> bpy.types.Mesh:
    import numpy as np

    starts = counts.cumsum() - counts
    # Blender cannot edit a face that has a vertex twice, so such a corner gets a vertex of its own.
    pairs = np.repeat(np.arange(len(counts)), counts) * len(places) + indices
    again = np.setdiff1d(np.arange(len(indices)), np.unique(pairs, return_index=True)[1])
    places, indices = np.vstack([places, places[indices[again]]]), indices.copy()
    indices[again] = np.arange(len(places) - len(again), len(places))
    mesh = scratch(bpy.data.meshes.new("Baked"))
    for collection, name, values in (
        (mesh.vertices, "co", places.astype("f4")),
        (mesh.loops, "vertex_index", indices.astype("i4")),
        (mesh.polygons, "loop_start", starts.astype("i4")),
    ):
        collection.add(len(values))
        collection.foreach_set(name, values.ravel())
    mesh.update(calc_edges=True)
    return mesh


def triangulated(mesh: bpy.types.Mesh, scale: Any, uvs: Any, slots: Any) -> bpy.types.Mesh:
    """The triangles that Cycles renders, with the scale applied, these UVs and material slots, and nothing else."""
    import numpy as np

    loops, faces = _triangles(mesh)
    a, b, c = corner_places(mesh, scale)[loops].swapaxes(0, 1)
    has_area = np.cross(b - a, c - a).any(1)  # The others have no normal, which glTF forbids.
    loops, faces = loops[has_area, :: -1 if np.linalg.det(scale) < 0 else 1].ravel(), faces[has_area]
    indices = read(mesh.loops, "vertex_index", 1, "i4")[loops, 0]
    made = _mesh(read(mesh.vertices, "co", 3) @ scale.T, indices, np.full(len(faces), 3))
    made.uv_layers.new(name="UVMap").uv.foreach_set("vector", uvs[loops].astype("f4").ravel())
    made.polygons.foreach_set("material_index", slots[faces].astype("i4"))
    if mesh.normals_domain == "FACE":
        made.shade_flat()
    else:
        made.normals_split_custom_set(unit(read(mesh.corner_normals, "vector", 3)[loops] @ np.linalg.pinv(scale)))
    return made
