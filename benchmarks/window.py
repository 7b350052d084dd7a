"""Driving a real Blender window on X11, with a home folder of its own. It needs `blender` and `xdotool` on the PATH."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
MODULE = "bl_ext.user_default.texcore"
Script = Iterator[None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def path(text: str) -> str:
        return str(Path(text).absolute())

    parser.add_argument("--photo", type=path, required=True, help="the example of the material")
    parser.add_argument("--mix", type=path, help="also mix this second example in")
    parser.add_argument("--seconds", type=float, default=20, help="the material's training time")
    parser.add_argument("--size", type=int, default=1024, help="the maps' width and height")
    parser.add_argument("--painting", type=path, help="also train a style on this, with views of the scene")
    parser.add_argument("--style-seconds", type=float, default=30, help="the style's training time")
    parser.add_argument("--zip", type=path, help="the add-on (default: the newest in dist)")
    parser.add_argument("--python", type=path, help="a Python that has texcore, in place of Set Up Backend")
    parser.add_argument("--wheels", type=path, help="a folder of wheels for Set Up Backend")
    parser.add_argument("--solid", action="store_true", help="stay in Solid shading: EEVEE is slow without a GPU")


def launch(module: str, arguments: argparse.Namespace) -> int:
    """Open Blender, and run `module.inside(arguments)` in it as a script. Returns the exit status."""
    built = sorted((ROOT / "dist").glob("texcore-*.zip"), key=os.path.getmtime)
    if not (arguments.zip or built):
        sys.exit("Error: There is no zip in dist. Run build_addon.py first.")
    given = json.dumps(vars(arguments) | {"zip": arguments.zip or str(built[-1])})
    code = f"import sys; sys.path.append({str(ROOT)!r}); from benchmarks import window, {module} as tour; "
    code += f"window.play(tour.inside, {given!r})"
    with tempfile.TemporaryDirectory(prefix="texcore-window-", ignore_cleanup_errors=True) as home:
        variables = {name: value for name, value in os.environ.items() if name != "TEXCORE_PYTHON"}
        variables |= {"BLENDER_USER_RESOURCES": home, "XDG_DATA_HOME": str(Path(home, "data"))}
        command = ["blender", "--window-geometry", "0", "0", "1600", "1000", "--python-exit-code", "1"]
        return subprocess.run([*command, "--python-expr", code], env=variables, check=False).returncode


def play(script: Callable[[argparse.Namespace], Script], given: str) -> None:
    import bpy

    bpy.context.preferences.view.show_splash = False
    steps = script(argparse.Namespace(**json.loads(given)))

    def step() -> float:
        try:
            next(steps)
        except StopIteration:
            status = 0
        except Exception:
            traceback.print_exc()
            status = 1
        else:
            return 0.1
        sys.stdout.flush()
        os._exit(status)  # Blender's own way out would ask about the unsaved file, and has no exit status.

    bpy.app.timers.register(step, first_interval=3, persistent=True)


def wait(seconds: float) -> Script:
    """Also waits for some turns of Blender's loop, each of which may draw."""
    end = time.monotonic() + seconds
    yield from [None] * 3
    while time.monotonic() < end:
        yield None


def until(condition: Callable[[], Any], what: str, seconds: float = 3600) -> Script:
    end = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError(f"Waited in vain for {what}")
        yield None


def viewport() -> dict[str, Any]:
    """What `temp_override` needs for an operator to run as from the sidebar."""
    import bpy

    window = bpy.context.window_manager.windows[0]
    # While a mask is being painted, the 3D view may be an Image Editor.
    area = min(window.screen.areas, key=lambda area: (area.type != "VIEW_3D", area.type != "IMAGE_EDITOR"))
    return {"window": window, "area": area, "region": next(one for one in area.regions if one.type == "UI")}


def press(operator: Any, how: str = "INVOKE_DEFAULT", region: str = "UI", **values: Any) -> None:
    import bpy

    place = viewport()
    place["region"] = next(one for one in place["area"].regions if one.type == region)
    with bpy.context.temp_override(**place):
        operator(how, **values)


def point_at(x: int, y: int) -> None:
    """In Blender's coordinates, which start at the window's bottom left."""
    height = viewport()["window"].height
    subprocess.run(["xdotool", "mousemove", str(x), str(height - y)], check=True)


def drag(*points: tuple[float, float]) -> Script:
    """With the left button down, from the first point through the others."""
    for number, (x, y) in enumerate(points):
        point_at(round(x), round(y))
        yield from wait(0.3)
        if not number:
            subprocess.run(["xdotool", "mousemove_relative", "1", "0", "sleep", "0.2"], check=True)
            yield from wait(0.3)
            subprocess.run(["xdotool", "mousedown", "1"], check=True)
            yield from wait(0.3)
    subprocess.run(["xdotool", "mouseup", "1"], check=True)
    yield from wait(0.5)


def on_image(across: float, down: float) -> tuple[int, int]:
    """Where the Image Editor shows this point, which is given in shares of its image."""
    import bpy

    area = next(area for area in bpy.context.window_manager.windows[0].screen.areas if area.type == "IMAGE_EDITOR")
    region = next(one for one in area.regions if one.type == "WINDOW")
    x, y = region.view2d.view_to_region(across, 1 - down, clip=False)
    return region.x + x, region.y + y


def open_sidebar() -> Script:
    area = viewport()["area"]
    point_at(area.x + area.width // 3, area.y + area.height // 2)
    yield from wait(1)
    subprocess.run(["xdotool", "key", "n"], check=True)
    yield from wait(2)
    area.spaces.active.show_region_ui = True  # Without a window manager, the key may find no window with the focus.
    yield from wait(2)
    for _ in range(10):
        region = viewport()["region"]
        if region.active_panel_category == "Texcore":
            return
        try:
            region.active_panel_category = "Texcore"
            region.tag_redraw()
        except (AttributeError, TypeError):
            point_at(region.x + region.width - 10, region.y + region.height - 40)
            subprocess.run(["xdotool", "keydown", "ctrl", "click", "5", "keyup", "ctrl"], check=True)
        yield from wait(1)
    raise RuntimeError("The sidebar has no Texcore tab")


def unfold(addon: Any, names: set[str] | None) -> None:
    """Open the panels that are named, or all, and fold the rest.

    Blender has no way to say where a header is or to fold it, so each panel is registered again under a new name.
    """
    import bpy

    panels = [kind for kind in addon.registration.CLASSES if issubclass(kind, bpy.types.Panel)]
    for kind in reversed(panels):
        bpy.utils.unregister_class(kind)
    suffix = f"__{time.monotonic_ns() % 10**9}"
    for kind in panels:
        kind.bl_idname = kind.__name__ + suffix
        if parent := getattr(kind, "bl_parent_id", ""):
            kind.bl_parent_id = parent.partition("__")[0] + suffix
        if "HIDE_HEADER" not in getattr(kind, "bl_options", ()):
            opened = names is None or kind.__name__.removeprefix("TEXCORE_PT_") in names
            kind.bl_options = set() if opened else {"DEFAULT_CLOSED"}
        bpy.utils.register_class(kind)
