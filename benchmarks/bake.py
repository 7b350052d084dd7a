"""How closely objects that are baked, written as a .glb and imported again render like the originals.

    python -m benchmarks.bake OUT --photo PHOTO MESH...

Each mesh, an .obj or a .glb, gets a draft of the photo with the add-on's defaults. So do a wall of 20×5 m and a floor.
Both are rendered in Cycles under a sun and a sky, from two sides. The difference is the mean over the object's own
pixels, in levels of 1/255. OUT gets each .glb, and pictures of the original, the import and their difference times 8.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
_MODULE = "bl_ext.user_default.texcore"
_VIEWS = ((65, 0, 35), (75, 0, 205))
_VALIDATE = """require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync(process.argv[1])))
    .then(report => console.log(JSON.stringify(report.issues)))"""


def _objects(name: str) -> Any:
    """The mesh as one selected object. One that comes without a unit is made 2 m large."""
    import bpy

    bpy.data.objects.remove(bpy.data.objects["Cube"])
    if name in ("wall", "floor"):
        bpy.ops.mesh.primitive_plane_add(size=1, rotation=(math.pi / 2 * (name == "wall"), 0, 0))
        bpy.context.object.scale = (20, 5, 1) if name == "wall" else (8, 8, 1)
        return bpy.context.object
    (bpy.ops.wm.obj_import if name.endswith(".obj") else bpy.ops.import_scene.gltf)(filepath=name)
    bpy.context.view_layer.objects.active = next(one for one in bpy.context.selected_objects if one.type == "MESH")
    if len(bpy.context.selected_objects) > 1:
        bpy.ops.object.join()
    target = bpy.context.object
    target.data.materials.clear()
    if not 1 < max(target.dimensions) < 10:
        target.scale *= 2 / max(target.dimensions)
    return target


def _light(scene: Any, arguments: argparse.Namespace) -> None:
    sun = scene.objects["Light"]
    sun.data.type, sun.data.energy, sun.rotation_euler = "SUN", 3, (0.9, 0, 1.3)
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (0.5, 0.55, 0.65, 1)
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", arguments.samples, False
    scene.render.resolution_x = scene.render.resolution_y = arguments.side
    scene.render.film_transparent, scene.render.dither_intensity = True, 0
    scene.view_settings.view_transform = "Standard"


def _renders(centre: Any, width: float, folder: Path) -> Any:
    """The views side by side, as (H, W, 4)."""
    import bpy
    import numpy as np

    scene, views = bpy.context.scene, []
    for view in _VIEWS:
        scene.camera.rotation_euler = np.radians(view)
        scene.camera.location = centre + scene.camera.rotation_euler.to_matrix().col[2] * 1.3 * width
        scene.render.filepath = str(folder / "render.png")
        bpy.ops.render.render(write_still=True)
        image = bpy.data.images.load(scene.render.filepath)
        views.append(np.array(image.pixels[:], np.float32).reshape(*image.size, 4))
        bpy.data.images.remove(image)
    return np.hstack(views)


def _save(pixels: Any, path: Path) -> None:
    import bpy

    image = bpy.data.images.new(path.name, pixels.shape[1], pixels.shape[0])
    image.pixels.foreach_set(pixels.astype("f4").ravel())
    image.save(filepath=str(path))


def _case(name: str, arguments: argparse.Namespace, scratch: Path) -> dict[str, Any]:
    import bpy
    import numpy as np
    from mathutils import Vector

    bpy.ops.wm.read_homefile(use_factory_startup=True)
    target, title = _objects(name), Path(name).stem
    _light(bpy.context.scene, arguments)
    bpy.ops.texcore.material_from_image(filepath=arguments.photo, draft=True, width=arguments.tile)
    corners = [target.matrix_world @ Vector(corner) for corner in target.bound_box]
    centre, width = sum(corners, Vector()) / 8, (corners[6] - corners[0]).length
    original, glb = _renders(centre, width, scratch), Path(arguments.out, f"{title}.glb")
    bpy.ops.texcore.bake(size=arguments.size, filepath=str(glb))
    notes, target.hide_render = " ".join(sys.modules[_MODULE].tasks.outcome.notes), True
    bpy.ops.import_scene.gltf(filepath=str(glb))
    imported = _renders(centre, width, scratch)
    difference = np.abs(imported - original)
    _save(np.vstack([8 * difference + (0, 0, 0, 1), imported, original]), glb.with_suffix(".png"))
    levels = 255 * difference[original[..., 3] > 0.99][:, :3]
    return {
        "mesh": title,
        "mapping": target.active_material.texcore.mapping,
        "baked as": " and ".join(["tile"] * ("takes the tile" in notes) + ["new atlas"] * ("new UVs" in notes))
        or "atlas",
        "levels": round(float(levels.mean()), 2),
        "99th percentile": round(float(np.percentile(levels, 99))),
    }


def inside(given: str) -> None:
    import bpy

    arguments = argparse.Namespace(**json.loads(given))
    bpy.ops.extensions.package_install_files(filepath=arguments.zip, repo="user_default", enable_on_install=True)
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for name in (*arguments.built, *arguments.meshes):
                print("RESULT", json.dumps(_case(name, arguments, Path(scratch))), flush=True)
    finally:
        bpy.ops.preferences.addon_disable(module=_MODULE)


def _validated(glb: Path, folder: str) -> dict[str, Any]:
    ran = subprocess.run(["node", "-e", _VALIDATE, glb], cwd=folder, capture_output=True, check=True)
    issues = json.loads(ran.stdout)
    codes = sorted({message["code"] for message in issues["messages"] if message["severity"] < 2})
    return {"errors": issues["numErrors"], "warnings": issues["numWarnings"]} | ({"codes": codes} if codes else {})


def main() -> None:
    def path(text: str) -> str:
        return str(Path(text).absolute())

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=path, help="the folder for the files and pictures")
    parser.add_argument("meshes", type=path, nargs="*", help=".obj or .glb files")
    parser.add_argument("--photo", type=path, required=True, help="the example of the material")
    parser.add_argument("--built", nargs="*", choices=("wall", "floor"), default=["wall", "floor"], help="which planes")
    parser.add_argument("--tile", type=int, default=1024, help="the tile's pixels")
    parser.add_argument("--size", type=int, default=2048, help="the baked maps' pixels")
    parser.add_argument("--side", type=int, default=512, help="the renders' pixels")
    parser.add_argument("--samples", type=int, default=32, help="the renders' samples")
    parser.add_argument("--validator", type=path, help="a folder in which `npm install gltf-validator` was run")
    parser.add_argument("--zip", type=path, help="the add-on (default: the newest in dist)")
    parser.add_argument("--blender", type=path, default=ROOT / ".blender-envs/4.5/bin/python", help="a Python with bpy")
    arguments = parser.parse_args()
    built = sorted((ROOT / "dist").glob("texcore-*.zip"), key=os.path.getmtime)
    if not (arguments.zip or built):
        sys.exit("Error: There is no zip in dist. Run build_addon.py first.")
    given = json.dumps(vars(arguments) | {"zip": arguments.zip or str(built[-1])}, default=str)
    Path(arguments.out).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="texcore-bake-", ignore_cleanup_errors=True) as home:
        variables = {
            "TEXCORE_PYTHON": sys.executable,
            **os.environ,
            "BLENDER_USER_RESOURCES": home,
            "XDG_DATA_HOME": home,
        }
        command = [arguments.blender, "-c", f"from benchmarks import bake; bake.inside({given!r})"]
        with subprocess.Popen(command, env=variables, cwd=ROOT, stdout=subprocess.PIPE, text=True) as blender:
            for line in (line for line in blender.stdout or () if line.startswith("RESULT ")):
                result = json.loads(line.removeprefix("RESULT "))
                if arguments.validator:
                    result |= _validated(Path(arguments.out, f"{result['mesh']}.glb"), arguments.validator)
                print(json.dumps(result), flush=True)
    sys.exit(blender.returncode)


if __name__ == "__main__":
    main()
