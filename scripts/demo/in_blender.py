"""In Blender: install the add-on's zip, let it make the courtyard's materials, render, and let it paint the render."""

import io
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import bpy

from scripts.demo import courtyard, layout
from scripts.demo.plan import FULL_WIDTH, GARDEN_STYLE, MOSS, MOSS_AMOUNT, PAINTING, PAVING, VARIANTS, Plan


def _silence_blender() -> None:
    """Cycles prints hundreds of lines. Python's own output and all errors still show."""
    sys.stdout = os.fdopen(os.dup(1), "w", errors="replace")
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)


@contextmanager
def _stage(title: str, with_notes: bool = False) -> Iterator[None]:
    """Operators print what they report. That is of interest for the user's photo only."""
    print(title, flush=True)
    with redirect_stdout(io.StringIO()) as reports:
        yield
    for line in reports.getvalue().splitlines() if with_notes else ():
        print(f"  {line.removeprefix('Info: ')}", flush=True)


def _select(thing: Any) -> None:
    bpy.context.view_layer.objects.active = thing


def _dress_wall(plan: Plan, wall: Any) -> None:
    _select(wall)
    training = {"draft": True} if plan.seconds is None else {"seconds": plan.seconds}
    bpy.ops.texcore.material_from_image(filepath=plan.photo, **training)


def _vary_wall(plan: Plan, wall: Any) -> None:
    bpy.ops.texcore.make_variants(count=VARIANTS - 1)
    record = wall.active_material.texcore
    for number, variant in enumerate(record.variants, 1):
        plan.keep(f"variant-{number}", variant.paths())
    if record.model:
        model = plan.results / "material" / f"{record.title}.safetensors"
        bpy.ops.texcore.library_export(name=record.model, filepath=str(model))
    bpy.ops.texcore.no_repeat()
    record.mapping, record.tile_size, record.relief, record.depth = "UV", 1.6, "DISPLACE", 0.024


def _dress_paving(plan: Plan, paving: Any) -> None:
    _select(paving)
    amounts = paving.data.color_attributes.new("Texcore Mix", "FLOAT_COLOR", "POINT")
    for vertex, amount in zip(paving.data.vertices, amounts.data, strict=True):
        amount.color = (*[courtyard.moss_at(vertex.co)] * 3, 1)
    bpy.ops.texcore.material_from_image(filepath=str(PAVING), draft=True)
    paving.active_material.texcore.mix_amount = MOSS_AMOUNT
    paving.active_material.texcore.mix_where = "PAINT"
    bpy.ops.texcore.mix(filepath=str(MOSS), draft=True)
    record = paving.active_material.texcore
    plan.keep("mix", record.current.paths())
    record.mapping, record.tile_size, record.relief, record.depth = "UV", 2.4, "DISPLACE", 0.035


def _set_up_render(scene: Any, size: layout.Box) -> None:
    scene.render.engine, scene.render.filepath = "CYCLES", "//render.png"
    scene.render.resolution_x, scene.render.resolution_y = size.width, size.height
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.filter_width = 12, 3, 1.2
    scene.cycles.caustics_reflective = scene.cycles.caustics_refractive = False
    # With these the strokes turn with each surface, and stop at its edge.
    layer = scene.view_layers[0]
    layer.use_pass_z = layer.use_pass_normal = layer.use_pass_cryptomatte_object = True


def _prepare(plan: Plan, scene: Any) -> courtyard.Courtyard:
    addon = next(plan.results.glob("*.zip"))
    bpy.ops.extensions.package_install_files(filepath=str(addon), repo="user_default", enable_on_install=True)
    built = courtyard.build(scene, fine=plan.width > FULL_WIDTH / 2)
    _set_up_render(scene, layout.boxes(plan.width)["render"])
    scene.texcore.material.size = (plan.tile_side, plan.tile_side)
    bpy.context.preferences.filepaths.save_version = 0
    # Saved first, so that the add-on puts the maps beside the scene.
    bpy.ops.wm.save_as_mainfile(filepath=str(plan.results / "demo.blend"), compress=True)
    return built


def _paint(plan: Plan, settings: Any, garden: list[Any]) -> None:
    for name, value in PAINTING.items():
        setattr(settings, name, value)
    settings.outlines = 0.3
    for thing in garden:
        row = settings.targets.add()
        row.kind, row.target, row.style = "STYLE", thing.name, GARDEN_STYLE
    bpy.ops.texcore.stylize(source="LAST")
    shutil.copy(bpy.path.abspath(settings.result.filepath), plan.results / "painted.png")


def main(plan: Plan) -> None:
    _silence_blender()
    scene = bpy.context.scene
    with _stage("Installing it in Blender, and building a courtyard"):
        wall, paving, garden = _prepare(plan, scene)
    with _stage(f"Making the wall from {Path(plan.photo).name} (a first run also compiles kernels)", with_notes=True):
        _dress_wall(plan, wall)
    with _stage("Making variants of it"):
        _vary_wall(plan, wall)
    with _stage("Mixing moss into the paving"):
        _dress_paving(plan, paving)
    with _stage("Rendering with Cycles"):
        bpy.ops.render.render(write_still=True)
    with _stage("Painting the render"):
        _paint(plan, scene.texcore.stylize, garden)
        bpy.ops.wm.save_mainfile()


if __name__ == "__main__":
    try:
        main(Plan.given())
    except RuntimeError as error:  # An operator's one line.
        sys.exit(str(error).strip())
