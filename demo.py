"""Set up what is missing, then show in one picture what texcore does: a wall from a photo, its variants, paving with
moss mixed in, and the render of them painted. The maps, the scene and the add-on are left beside it."""

import argparse
import math
import os
import sys
import tempfile
from pathlib import Path

from scripts import environments
from scripts.demo import files
from scripts.demo.plan import FULL_WIDTH, WALL, Plan
from scripts.environments import NoBlender, run

_WIDTHS = range(400, 6401)
_MADE = {
    "demo.jpg": "the picture",
    "render.png": "the render",
    "painted.png": "the painting",
    "material": "the maps of the wall's variants",
    "mix": "the maps of the mossy paving",
    "demo.blend": "the scene",
}


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="TEXCORE_PYTHON and TEXCORE_BLENDER_PYTHON name Pythons that have texcore and bpy already.",
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument("photo", nargs="?", type=Path, help="a surface, taken straight on (default: examples/wall.jpg)")
    source.add_argument("--example", choices=("gravel", "brick", "grass"), help="one of scikit-image's grey CC0 photos")
    parser.add_argument("--seconds", type=float, help="train on the photo this long, and keep the model (default: no)")
    parser.add_argument("--width", type=int, default=FULL_WIDTH, help="of the picture (default: %(default)s)")
    parser.add_argument("--out", type=Path, default=environments.ROOT / "out", help="the folder to fill (default: out)")
    parser.add_argument("--no-blender", action="store_true", help="do without Blender's 1 GB, and so without a render")
    arguments = parser.parse_args()
    if arguments.width not in _WIDTHS:
        parser.error(f"--width must be from {_WIDTHS[0]} to {_WIDTHS[-1]}")
    if arguments.seconds is not None and not 0 < arguments.seconds < math.inf:
        parser.error("--seconds must be more than 0")
    return arguments


def _step(python: Path, name: str, plan: Plan, *more: str, env: dict[str, str] | None = None) -> None:
    run(python, "-m", f"scripts.demo.{name}", plan.argument(), *more, env=env, failure="The demo has stopped.")


def _blender(wanted: bool) -> Path | None:
    if not wanted:
        return None
    try:
        if given := environments.named_by("TEXCORE_BLENDER_PYTHON"):
            environments.check_bpy(given)
        return given or environments.blender(environments.default_blender())
    except NoBlender as reason:
        print(f"There will be no render. {reason}", flush=True)
        return None


def _make(plan: Plan, example: str | None, with_blender: bool) -> None:
    python = environments.named_by("TEXCORE_PYTHON") or environments.backend()
    _step(python, "photo", plan, example or "")
    blender = _blender(with_blender)
    print("Building the add-on", flush=True)
    run(python, "build_addon.py", plan.results, failure="The add-on could not be built.", quiet=True)
    if blender:
        # The add-on goes into a Blender profile of its own, so the user's is left alone.
        profile = Path(plan.scratch, "profile")
        profile.mkdir()
        env = os.environ | {"TEXCORE_PYTHON": str(python)}
        env |= dict.fromkeys(("BLENDER_USER_RESOURCES", "XDG_DATA_HOME", "LOCALAPPDATA"), str(profile))
        _step(blender, "in_blender", plan, env=env)
    else:
        _step(python, "without_blender", plan)
    _step(python, "picture", plan)


def main() -> None:
    arguments = _arguments()
    out = arguments.out.resolve()
    photo = out / f"{arguments.example}.png" if arguments.example else files.checked_photo(arguments.photo or WALL)
    try:
        out.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=out, prefix=".making-", ignore_cleanup_errors=True)
    except OSError as error:
        sys.exit(f"Error: Cannot write to {out}: {error.strerror}. Choose another folder with --out.")
    with scratch:
        plan = Plan(str(photo), scratch.name, arguments.width, arguments.seconds)
        _make(plan, arguments.example, not arguments.no_blender)
        made = {name: what for name, what in _MADE.items() if (plan.results / name).exists()}
        made[next(plan.results.glob("*.zip")).name] = "the add-on: drag it into Blender"
        files.publish(plan.results, out)
    print(f"\nIn {out}:")
    for name, what in made.items():
        print(f"  {name:20}{what}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
