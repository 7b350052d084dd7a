"""Go through install, set-up, material, its size, a bake, a mix, variants and painting in a real window.

    python -m benchmarks.walkthrough SCREENSHOTS --photo PHOTO [--mix PHOTO]

It also needs `screenshot OUT.png` or ImageMagick's `import` on the PATH.
"""

import argparse
import importlib
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks import window
from benchmarks.window import Script, drag, on_image, press, until, wait

_LATER = ("measuring", "exporting", "pointing", "variants", "mixing", "stylize", "keyframe", "the_rest")


class Tour:
    def __init__(self, arguments: argparse.Namespace, look: Callable[[str], Script]) -> None:
        self.arguments, self.look = arguments, look
        self.addon: Any = None

    def finish(self, expected: str | None = None) -> Script:
        tasks = self.addon.tasks
        yield from until(lambda: tasks.current is None, "the task")
        print(f"{tasks.outcome.message} {' '.join(tasks.outcome.notes)}", flush=True)
        if tasks.outcome.code != expected:
            yield from self.look("failed")
            raise RuntimeError(tasks.outcome.trace)

    def install(self) -> Script:
        import bpy

        zipped = {"filepath": self.arguments.zip, "repo": "user_default", "enable_on_install": True}
        press(bpy.ops.extensions.package_install_files, "EXEC_DEFAULT", **zipped)
        yield from until(lambda: window.MODULE in bpy.context.preferences.addons, "the add-on", 120)
        self.addon = importlib.import_module(window.MODULE)
        yield from window.open_sidebar()
        yield from until(lambda: self.addon.watch.panel_state.machine, "the panel", 120)
        yield from self.look("offline")

    def set_up(self) -> Script:
        import bpy

        settings = self.addon.preferences.get()
        bpy.context.preferences.system.use_online_access = True
        yield from self.look("setup")
        if self.arguments.python:
            settings.python = self.arguments.python
        else:
            settings.wheels = self.arguments.wheels or ""
            press(bpy.ops.texcore.set_up_backend)
            yield from wait(20)
            yield from self.look("setting-up")
            yield from self.finish()
        yield from until(lambda: self.addon.tasks.backend.device, "the device", 300)
        yield from self.look("ready")

    def set_the_scene(self) -> None:
        import bpy

        cube = bpy.data.objects["Cube"]
        press(bpy.ops.mesh.primitive_plane_add, "EXEC_DEFAULT", "WINDOW", size=30, location=(0, 0, -1))
        press(bpy.ops.mesh.primitive_cylinder_add, "EXEC_DEFAULT", "WINDOW", radius=0.7, location=(0.4, 2.4, 0))
        press(bpy.ops.mesh.primitive_uv_sphere_add, "EXEC_DEFAULT", "WINDOW", radius=0.7, location=(-0.4, -2.2, -0.3))
        press(bpy.ops.object.shade_smooth, "EXEC_DEFAULT", "WINDOW")
        for one in bpy.data.objects:
            one.select_set(one == cube)
        bpy.context.view_layer.objects.active = cube
        space = window.viewport()["area"].spaces.active
        space.region_3d.view_distance, space.region_3d.view_location = 8.5, (0.5, 0.7, -0.1)
        space.shading.color_type = "TEXTURE"
        self.addon.preferences.get().switch_shading = not self.arguments.solid
        scene = bpy.context.scene
        scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 16, False
        scene.render.resolution_percentage = 50

    def material(self) -> Script:
        import bpy

        self.set_the_scene()
        tasks, settings = self.addon.tasks, bpy.context.scene.texcore.material
        settings.size, settings.use_seconds, settings.seconds = [self.arguments.size] * 2, True, self.arguments.seconds
        press(bpy.ops.texcore.drop, "EXEC_DEFAULT", filepath=self.arguments.photo)
        yield from self.look("photo")
        press(bpy.ops.texcore.material_from_image)
        yield from until(lambda: not tasks.current or tasks.current.activity.can_stop, "training")
        yield from self.look("training")
        yield from self.finish()
        yield from self.look("material")

    def _opened(self) -> Script:
        import bpy

        yield from until(lambda: bpy.context.scene.texcore.easel.kind and not self.addon.tasks.current, "painting", 60)
        yield from wait(2)

    def _brush(self, name: str) -> Script:
        """A stroke with the real mouse, which Apply refuses if it left no paint."""
        import bpy

        yield from self._opened()
        yield from drag(on_image(0.25, 0.3), on_image(0.45, 0.4), on_image(0.7, 0.7))
        yield from self.look(name)
        press(bpy.ops.texcore.apply_paint)
        yield from self.finish()

    def measuring(self) -> Script:
        import bpy

        press(bpy.ops.texcore.measure)
        yield from self._opened()
        easel = bpy.context.scene.texcore.easel
        yield from drag(on_image(0.2, 0.2), on_image(0.3, 0.25), on_image(0.45, 0.3))
        if abs(easel.line[0] / easel.image.size[0] - 0.2) + abs(easel.line[3] / easel.image.size[1] - 0.3) > 0.02:
            raise RuntimeError(f"The line did not follow the mouse: {easel.line[:]}")
        easel.length = 0.45
        yield from self.look("measure")
        press(bpy.ops.texcore.apply_measure)

    def exporting(self) -> Script:
        """The sphere needs an atlas, and the cube takes the tile. The first bake is cancelled."""
        import bpy

        window.unfold(self.addon, {"material", "export"})
        tasks, sphere, folder = self.addon.tasks, bpy.data.objects["Sphere"], Path(bpy.app.tempdir)
        sphere.data.materials.append(bpy.data.objects["Cube"].active_material)
        sphere.data.uv_layers.remove(sphere.data.uv_layers[0])
        sphere.select_set(True)
        for expected in ("cancelled", None):
            press(bpy.ops.texcore.bake, size=self.arguments.size, filepath=str(folder / "scene.glb"))
            if expected:
                yield from until(lambda: not tasks.current or tasks.current.activity.fraction, "Cycles")
                press(bpy.ops.texcore.cancel)
            yield from self.finish(expected)
        yield from self.look("baked")
        press(bpy.ops.texcore.publish, library=str(folder / "assets"))
        yield from self.finish()
        sphere.select_set(False)
        sphere.data.materials.clear()

    def pointing(self, fold: bool = True) -> Script:
        import bpy

        if fold:
            window.unfold(self.addon, {"material", "photo", "look", "paint"})
        settings = bpy.context.scene.texcore.material
        press(bpy.ops.texcore.mark_photo, kind="corners")
        yield from self._opened()
        (x, y), size = (
            self.addon.easel.session.shown_corners(bpy.context.scene)[0],
            bpy.context.scene.texcore.easel.image.size,
        )
        yield from drag(*(on_image(x / size[0] + step, y / size[1] + step) for step in (0, 0.04, 0.08)))
        yield from self.look("corners")
        if not settings.corners:
            raise RuntimeError("The corner did not follow the mouse")
        press(bpy.ops.texcore.close_paint)
        press(bpy.ops.texcore.unmark_photo, kind="corners")
        for kind in ("sketch", "reroll"):
            press(bpy.ops.texcore.paint, kind=kind)
            yield from self._brush(kind)
            yield from self.look(f"{kind}-applied")
            press(bpy.ops.texcore.clear_paint, kind=kind)
            yield from self.finish()

    def mixing(self, fold: bool = True) -> Script:
        import bpy

        if not self.arguments.mix:
            return
        if fold:
            window.unfold(self.addon, {"material", "look", "mix"})
        bpy.context.scene.texcore.material.mix = self.arguments.mix
        press(bpy.ops.texcore.mix)
        yield from self.finish()
        yield from self.look("mix")
        press(bpy.ops.texcore.paint, kind="mix_mask")
        yield from self._brush("mask")
        record = bpy.data.objects["Cube"].active_material.texcore
        record.mix_where = "SLOPE"
        yield from until(lambda: record.shows_layers and not self.addon.tasks.current, "the layers", 600)
        yield from self.look("mix-on-top")

    def variants(self, fold: bool = True) -> Script:
        import bpy

        if fold:
            window.unfold(self.addon, {"material", "look", "variants"})
        press(bpy.ops.texcore.make_variants)
        yield from self.finish()
        press(bpy.ops.texcore.apply_variant, index=2)
        bpy.data.objects["Cube"].active_material.texcore.variants[1].favourite = True
        for name in ("Cylinder", "Sphere"):
            bpy.data.objects[name].select_set(True)
        press(bpy.ops.texcore.spread_variants)
        yield from self.finish()
        yield from self.look("variants")
        press(bpy.ops.texcore.no_repeat)
        yield from self.finish()
        yield from self.look("no-repeat")

    def stylize(self, fold: bool = True) -> Script:
        import bpy

        window.viewport()["area"].spaces.active.shading.type = "SOLID"
        if fold:
            window.unfold(self.addon, {"stylize", *(["train_style"] if self.arguments.painting else [])})
        if self.arguments.painting:
            training = bpy.context.scene.texcore.train_style
            training.filepath, training.own_scene = self.arguments.painting, True
            press(bpy.ops.texcore.train_style, seconds=self.arguments.style_seconds)
            yield from until(lambda: not (task := self.addon.tasks.current) or task.activity.preview, "a preview")
            yield from self.look("training-a-style")
            yield from self.finish()
        settings = bpy.context.scene.texcore.stylize
        settings.live_preview = True
        yield from until(lambda: self.addon.render.live_view._preview.painted, "the live preview", 300)
        yield from self.look("live-preview")
        settings.live_preview = False
        press(bpy.ops.screen.area_split, "EXEC_DEFAULT", "WINDOW", direction="VERTICAL", factor=0.72)
        yield from wait(1)
        views = [area for area in window.viewport()["window"].screen.areas if area.type == "VIEW_3D"]
        min(views, key=lambda area: area.x).ui_type = "IMAGE_EDITOR"
        yield from wait(1)
        press(bpy.ops.texcore.stylize, source="FRAME")
        yield from self.look("rendering")
        yield from self.finish()
        yield from self.look("stylize")
        scene = bpy.context.scene
        scene.frame_end, scene.render.resolution_percentage = 3, 20
        press(bpy.ops.texcore.stylize, source="ANIMATION")
        yield from self.finish()
        yield from self.look("animation")

    def keyframe(self) -> Script:
        """Its painter has four tones and a hatch."""
        import bpy
        import numpy as np

        window.unfold(self.addon, {"stylize", "keyframes"})
        scene = bpy.context.scene
        for frame, across in ((1, 0.0), (3, 0.3)):
            bpy.data.objects["Cube"].location.y = across
            bpy.data.objects["Cube"].keyframe_insert("location", frame=frame)
        scene.frame_set(1)
        press(bpy.ops.texcore.send_frame)
        yield from self.finish()
        image = bpy.data.images.load(str(self.addon.render.keyframes.last_sent(scene)))
        pixels = np.array(image.pixels[:], np.float32).reshape(image.size[1], image.size[0], 4)
        hatch = np.sin(np.add(*np.indices(pixels.shape[:2])))[..., None]
        pixels[..., :3] = (4 * pixels[..., :1] ** 0.6 + 0.3 * hatch).round() / 4 * (1, 0.8, 0.5)
        image.pixels[:] = pixels.ravel()
        image.save()
        press(bpy.ops.texcore.take_keyframe)
        press(bpy.ops.texcore.stylize, source="ANIMATION")
        yield from self.finish()
        scene.frame_set(3)
        yield from self.look("keyframe")

    def the_rest(self) -> Script:
        import bpy

        for name, opened in (
            ("library", {"library"}),
            ("options", {"material", "options"}),
            ("stylize-advanced", {"stylize", "targets", "stylize_image", "stylize_advanced"}),
        ):
            window.unfold(self.addon, opened)
            yield from self.look(name)
        window.unfold(self.addon, {"material"})
        press(bpy.ops.texcore.material_from_image, filepath=__file__)
        yield from self.finish("input")
        yield from self.look("error")


def inside(arguments: argparse.Namespace) -> Script:
    folder = Path(arguments.screenshots)
    taken: list[Path] = []
    folder.mkdir(parents=True, exist_ok=True)

    def look(name: str) -> Script:
        tour.addon.watch.redraw()
        yield from wait(3)
        taken.append(folder / f"{len(taken) + 1:02}-{name}.png")
        program = ["screenshot"] if shutil.which("screenshot") else ["import", "-window", "root"]
        subprocess.run([*program, str(taken[-1])], check=True)
        print(taken[-1], flush=True)

    tour = Tour(arguments, look)
    for part in ("install", "set_up", "material", *(name for name in _LATER if name not in arguments.skip)):
        yield from getattr(tour, part)()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("screenshots", type=lambda text: str(Path(text).absolute()), help="the folder to write them to")
    parser.add_argument("--skip", nargs="+", choices=_LATER, default=[], help="parts to leave out")
    window.add_arguments(parser)
    sys.exit(window.launch("walkthrough", parser.parse_args()))


if __name__ == "__main__":
    main()
