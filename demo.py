"""Set up what is missing, then make a material. Leaves the maps, a Cycles render and the add-on in out/."""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

from scripts import environments
from scripts.environments import ROOT, NoBlender, run

OUT = ROOT / "out"
_SAVE_EXAMPLE = (
    "import sys, skimage.data, PIL.Image; PIL.Image.fromarray(getattr(skimage.data, sys.argv[1])()).save(sys.argv[2])"
)


def _render(python: Path, addon: Path, model: Path) -> None:
    blender = environments.blender(environments.default_blender())
    print("Rendering in Blender, through the add-on", flush=True)
    # The add-on goes into a Blender profile of its own, so the user's is left alone.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        env = os.environ | {"TEXCORE_PYTHON": str(python)}
        env |= dict.fromkeys(("BLENDER_USER_RESOURCES", "XDG_DATA_HOME", "LOCALAPPDATA"), profile)
        run(
            blender,
            "-m",
            "scripts.demo_scene",
            addon,
            model,
            OUT,
            env=env,
            failure="Blender could not render the material.",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--example", choices=("gravel", "brick", "grass"), default="gravel", help="one of scikit-image's CC0 photos"
    )
    parser.add_argument("--seconds", type=float, default=60, help="the time to train for (default: %(default)s)")
    arguments = parser.parse_args()
    python = environments.backend()
    OUT.mkdir(exist_ok=True)

    run(python, "build_addon.py", failure="The add-on could not be built.")
    addon = Path(shutil.copy(max((ROOT / "dist").glob("*.zip"), key=os.path.getmtime), OUT))

    example, material = OUT / "example.png", OUT / "material"
    run(python, "-c", _SAVE_EXAMPLE, arguments.example, example, failure="The example could not be saved.")
    options = ["--name", arguments.example, "--seconds", str(arguments.seconds)]
    run(python, "-m", "texcore", "material", example, "-o", material, *options, failure="The material was not made.")

    made = {"Example": example, "Maps": material, "Add-on": addon}
    try:
        _render(python, addon, material / f"{arguments.example}.safetensors")
        made |= {"Render": OUT / "render.png", "Scene": OUT / "demo.blend"}
    except NoBlender as reason:
        print(f"There is no render. {reason}")
    print()
    for name, path in made.items():
        print(f"{name + ':':9}{os.path.relpath(path, ROOT)}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
