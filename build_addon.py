"""Build the Blender extension, with the backend's wheel inside: `python build_addon.py [FOLDER]`.

It needs only Python. pip fetches the build tool into an environment of its own.
"""

import argparse
import importlib.util
import os
import re
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ADDON = ROOT / "blender_addon"


def python_with_pip(scratch: Path) -> str:
    if importlib.util.find_spec("pip"):
        return sys.executable
    venv.create(scratch / "env", with_pip=True)
    return str(scratch / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def build_wheel(scratch: Path) -> Path:
    command = [python_with_pip(scratch), "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", scratch, ROOT]
    if subprocess.run([str(part) for part in command], check=False).returncode:
        sys.exit("Error: The backend's wheel could not be built. pip's reason is above.")
    return next(scratch.glob("texcore-*.whl"))


def build(folder: Path) -> Path:
    manifest = (ADDON / "blender_manifest.toml").read_text(encoding="utf-8")
    (version,) = re.findall(r'^version = "(.+)"', manifest, re.MULTILINE)
    target = folder / f"texcore-{version}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".building-") as name:
        scratch = Path(name)
        wheel = build_wheel(scratch)
        if wheel.name.split("-")[1] != version:
            sys.exit(f"Error: The manifest has version {version} and the backend is {wheel.name}. Make them agree.")
        locks = sorted((ADDON / "core" / "versions").glob("*.txt"))
        with zipfile.ZipFile(scratch / target.name, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for path in [ADDON / "blender_manifest.toml", ADDON / "LICENSE", *sorted(ADDON.rglob("*.py")), *locks]:
                archive.write(path, path.relative_to(ADDON).as_posix())
            # Not under the manifest's `wheels`: Blender would install it into its own Python.
            archive.write(wheel, f"backend/{wheel.name}")
        (scratch / target.name).replace(target)
    return target


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the Blender extension's zip, and print its path.")
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist", help="where to write it (default: dist)")
    try:
        print(build(parser.parse_args().folder))
    except OSError as error:
        sys.exit(f"Error: The zip could not be written: {error}. Choose another folder.")


if __name__ == "__main__":
    main()
