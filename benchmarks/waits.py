"""How long the artist waits in a real window, with the backend warm: from the click until the 3D view has drawn it.

    python -m benchmarks.waits --photo PHOTO --python .venv/bin/python --solid

Each material is made from the photo with one more column cropped off, so that nothing is known of it beforehand.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import window
from benchmarks.walkthrough import Tour
from benchmarks.window import Script, press, until, wait

_REPEATS = 5
_CROP = "import sys; from PIL import Image; p = Image.open(sys.argv[1]).convert('RGB'); n = int(sys.argv[3]); "
_CROP += "p.crop((0, 0, p.width - n, p.height)).save(sys.argv[2], quality=95)"


class Stopwatch:
    """Looks at each drawing of the 3D view, which has loaded its images by then."""

    def __init__(self) -> None:
        import bpy

        self.times: dict[str, list[float]] = defaultdict(list)
        self._awaited: dict[str, Callable[[], Any]] = {}
        self._began = 0.0
        bpy.types.SpaceView3D.draw_handler_add(self._drawn, (), "WINDOW", "POST_PIXEL")

    def _drawn(self) -> None:
        for name, shows in list(self._awaited.items()):
            if shows():
                self.times[name].append(time.monotonic() - self._began)
                del self._awaited[name]

    def time(self, act: Callable[[], Any], awaited: dict[str, Callable[[], Any]]) -> Script:
        yield from wait(1.5)
        self._awaited, self._began = dict(awaited), time.monotonic()
        act()
        yield from until(lambda: not self._awaited, ", ".join(awaited), 120)


def _materials(tour: Tour, clock: Stopwatch, folder: Path) -> Script:
    import bpy

    cube, settings, tasks = bpy.data.objects["Cube"], bpy.context.scene.texcore.material, tour.addon.tasks

    def shown() -> Any:
        return cube.active_material.texcore.current if cube.active_material.texcore.variants else None

    def colour() -> Any:
        return next(image for image in tour.addon.material.group.images_of(group()) if "basecolor" in image.name)

    def group() -> Any:
        return tour.addon.material.shading.group_node(cube.active_material).node_tree

    for run in range(_REPEATS):
        photo, before = folder / f"photo{run}.jpg", cube.active_material
        subprocess.run([tour.arguments.python, "-c", _CROP, tour.arguments.photo, photo, str(run)], check=True)
        settings.filepath = str(photo)

        def is_new(before: Any = before) -> bool:
            return cube.active_material != before

        awaited = {
            "Make Material, until it is on the object": is_new,
            "The same, until it has its full maps": lambda: is_new() and colour().size[0] == settings.size[0],
        }
        yield from clock.time(partial(press, bpy.ops.texcore.material_from_image), awaited)
        yield from tour.finish()
        for seed in 7, 8:
            generate = partial(press, bpy.ops.texcore.generate, seed=seed)
            yield from clock.time(generate, {"A new seed": lambda seed=seed: shown().seed == seed})  # type: ignore[misc]
            yield from until(lambda: tasks.current is None, "the task")
    record = cube.active_material.texcore
    for run in range(_REPEATS):
        for name, value in (
            ("tile_size", 1.0 + run),
            ("bump", 0.5 + run / 10),
            ("mapping", ("UV", "UPRIGHT")[run % 2]),
        ):
            yield from clock.time(partial(setattr, record, name, value), {"A Surface control": lambda: True})


def _preview(tour: Tour, clock: Stopwatch) -> Script:
    import bpy

    settings, preview = bpy.context.scene.texcore.stylize, tour.addon.render.live_view._preview
    settings.live_preview = True
    yield from until(lambda: preview.painted, "the preview", 300)

    def slide(value: float) -> None:
        settings.looseness = value
        bpy.context.scene.update_tag()  # As a slider does.

    view = preview.painted.view
    for run in range(_REPEATS):
        value = round(0.15 + run / 5, 2)
        follows = {"Live Preview, after a slider": lambda value=value: preview.painted.request["looseness"] == value}
        yield from clock.time(partial(slide, value), follows)  # type: ignore[arg-type]
    if preview.painted.view != view:
        raise RuntimeError("A slider took the preview away")


def inside(arguments: argparse.Namespace) -> Script:
    import bpy

    if arguments.one_pass:
        bpy.context.preferences.system.viewport_aa = "OFF"
    tour = Tour(arguments, lambda name: wait(0))
    yield from tour.install()
    yield from tour.set_up()
    tour.set_the_scene()
    yield from wait(8)
    clock = Stopwatch()
    with tempfile.TemporaryDirectory() as folder:
        yield from _materials(tour, clock, Path(folder))
        yield from _preview(tour, clock)
    print("\n| Wait | Median, s | Each, s |\n|---|---|---|")
    for name, times in clock.times.items():
        print(f"| {name} | {statistics.median(times):.2f} | {' '.join(f'{one:.2f}' for one in times)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    window.add_arguments(parser)
    parser.add_argument("--one-pass", action="store_true", help="turn off the viewport's eight passes of antialiasing")
    if not (arguments := parser.parse_args()).python:
        parser.error("--python is needed")
    sys.exit(window.launch("waits", arguments))


if __name__ == "__main__":
    main()
