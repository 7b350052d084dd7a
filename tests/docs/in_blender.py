"""Run with a Python that has bpy: runs each script on its standard input in a new file, statement by statement."""

import ast
import json
import sys
from pathlib import Path

import bpy

sys.path.append(str(Path(__file__).parents[1] / "addon" / "inside"))
import session


def has_maps(**arguments):
    images = session.shown_images()
    return {"basecolor", "normal"} <= images.keys() and all(session.path_of(one).is_file() for one in images.values())


def has_variants(count, **arguments):
    return len(bpy.context.object.active_material.texcore.variants) >= count


def has_painting(source=None, **arguments):
    scene = bpy.context.scene
    path = session.path_of(scene.texcore.stylize.result)
    return path.is_file() and (source != "ANIMATION" or len([*path.parent.glob("*.png")]) == scene.frame_end)


def has_normals(**arguments):
    return bpy.context.object.active_material.node_tree.nodes["Principled BSDF"].inputs["Normal"].is_linked


MADE = {
    "bpy.ops.wm.save_as_mainfile": lambda filepath: Path(filepath).is_file(),
    "bpy.ops.texcore.material_from_image": has_maps,
    "bpy.ops.texcore.make_variants": has_variants,
    "bpy.ops.texcore.stylize": has_painting,
    "bpy.ops.texcore.add_maps": has_normals,
}
"""Operator -> whether it has done its work. A script that calls another needs it added here."""


def new_file(size, frames, samples):
    """The default cube, with a photo as its colour."""
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", samples, False
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.frame_end = frames
    tree = bpy.context.object.active_material.node_tree
    photo = tree.nodes.new("ShaderNodeTexImage")
    photo.image = bpy.data.images.load(str(Path("wall.jpg").absolute()))
    tree.links.new(photo.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])


def run(statement, names):
    def value(node):
        return eval(ast.unparse(node), names)

    match statement:
        case ast.Expr(ast.Call(func=function, keywords=keywords)) if ast.unparse(function).startswith("bpy.ops."):
            assert value(statement) == {"FINISHED"}
            assert MADE[ast.unparse(function)](**{keyword.arg: value(keyword.value) for keyword in keywords})
            return
        case ast.Assign(targets=[ast.Attribute(value=owner, attr=name)]):
            assert name in value(owner).bl_rna.properties  # A group of properties takes a misspelt one in silence.
    exec(ast.unparse(statement), names)


def main(scripts, scene):
    session.install()
    for place, script in scripts.items():
        new_file(**scene)
        names = {"bpy": bpy}
        for statement in ast.parse(script).body:
            print(f"{place}: {ast.unparse(statement)}", file=sys.stderr, flush=True)
            run(statement, names)
    bpy.ops.preferences.addon_disable(module=session.MODULE)
    print("ALL DONE", flush=True)


if __name__ == "__main__":
    main(**json.load(sys.stdin))
