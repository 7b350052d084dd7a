"""Makes a project with the release's add-on. record.py runs it, with the photos' and the release's folders."""

import json
import shutil
import sys
from pathlib import Path

import bpy
import described
import session


def change_everything(group):
    """Give every setting another value than its default."""
    for each in described.own(group.bl_rna):
        name, value = each.identifier, getattr(group, each.identifier)
        if isinstance(value, bpy.types.PropertyGroup):
            change_everything(value)
        elif each.type == "COLLECTION":
            change_everything(value.add())
        elif each.type == "BOOLEAN":
            setattr(group, name, not value)
        elif each.type == "ENUM":
            setattr(group, name, [item.identifier for item in each.enum_items if item.identifier != value][-1])
        elif each.type == "STRING":
            setattr(group, name, f"{name} é")
        elif each.type in ("INT", "FLOAT"):
            other = lambda old: old + 1 if old + 1 <= each.hard_max else (old + each.hard_min) / 2  # noqa: B023, E731
            setattr(group, name, [other(old) for old in value] if each.is_array else type(value)(other(value)))


scratch, RELEASE = map(Path, sys.argv[1:3])
project = scratch / "project"
project.mkdir()
addon = session.install()
(RELEASE / "blender.json").write_text(json.dumps(described.offer()))
addon.preferences.get().library_folder = str(shutil.copytree(RELEASE / "library", scratch / "library"))
bpy.ops.wm.read_homefile(use_factory_startup=True)
scene = bpy.context.scene
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
scene.render.resolution_x, scene.render.resolution_y = 96, 64
scene.camera.data.lens = 90
bpy.ops.wm.save_as_mainfile(filepath=str(project / "project.blend"))

scene.texcore.material.size, scene.texcore.material.relief = (48, 48), 2
scene.texcore.stylize.style = "library:coffee"
bpy.ops.texcore.library_use(name="gravel")
bpy.ops.texcore.make_variants(count=2)
bpy.ops.texcore.apply_variant(index=1)
record = bpy.context.object.active_material.texcore
record.variants[2].favourite, record.mapping, record.tile_size, record.bump, record.occlusion = True, "BOX", 3, 1.5, 0.5
cube = bpy.context.object

# A mix that follows the slope, and tiles that share their borders, each on a ball in front of the cube.
for place in ((1.3, -1.6, 0.6), (1.9, -0.2, 0.9)):
    bpy.ops.mesh.primitive_uv_sphere_add(segments=12, ring_count=8, radius=0.5, location=place)
    bpy.ops.texcore.material_from_image(filepath=str(shutil.copy(scratch / "gravel.png", project)), draft=True)
bpy.ops.texcore.no_repeat()
bpy.context.view_layer.objects.active = bpy.data.objects["Sphere"]
bpy.ops.object.select_all(action="DESELECT")
bpy.context.object.select_set(True)
bpy.ops.texcore.mix(filepath=str(shutil.copy(scratch / "grass.png", project)), draft=True)
bpy.context.object.active_material.texcore.mix_where = "SLOPE"
bpy.context.object.select_set(False)
bpy.context.view_layer.objects.active = cube
cube.select_set(True)

scene.frame_end = 2
bpy.ops.texcore.send_frame()
bpy.ops.texcore.take_keyframe()
scene.texcore.stylize.use_keyframes = False
change_everything(bpy.data.scenes.new("Every setting").texcore)
# Blender's own brush materials remember their path on this machine.
bpy.data.batch_remove([each for each in bpy.data.user_map() if each.library_weak_reference])
bpy.ops.wm.save_as_mainfile(filepath=str(project / "project.blend"), compress=True)

(RELEASE / "settings.json").write_text(json.dumps(described.settings()))
shutil.copytree(project, RELEASE / "project", ignore=shutil.ignore_patterns("*.blend1"))
scene.render.use_stamp_filename = False
session.render(RELEASE / "render.png")
bpy.ops.preferences.addon_disable(module=session.MODULE)
