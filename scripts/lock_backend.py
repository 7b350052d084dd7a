"""Refresh the versions that Set Up Backend installs: `python -m scripts.lock_backend [--torch X --torchvision Y]`.

Run it in the environment of check.py, and then run check.py. PyTorch stays as it is unless a version is given.
"""

import argparse
import os
import re
import subprocess
import sys
from collections import defaultdict

from blender_addon.core.locked import FOLDER, PYTHONS, torch_pins
from scripts.environments import ROOT

PLATFORMS = {
    "linux-x86_64": "x86_64-manylinux_2_28",
    "linux-arm64": "aarch64-manylinux_2_28",
    "win32-x86_64": "x86_64-pc-windows-msvc",
    "darwin-arm64": "aarch64-apple-darwin",
}
"""Our name -> uv's."""
_OF_ONE_BUILD = re.compile(r"nvidia-|cuda-|triton=")
"""Each build of PyTorch pins its own."""


def resolve(platform: str, python: str, pins: list[str]) -> list[str]:
    """The newest versions that all have wheels for this platform and Python."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "pyproject.toml", "-", "--only-binary", ":all:"]
    command += ["--no-header", "--no-annotate", "--python-platform", platform, "--python-version", python]
    variables = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    ran = subprocess.run(command, input="\n".join(pins), capture_output=True, text=True, cwd=ROOT, env=variables)
    if ran.returncode:
        sys.exit(f"Error: Nothing fits {platform} with Python {python}.\n{ran.stderr}")
    return [line for line in ran.stdout.split() if not _OF_ONE_BUILD.match(line)]


def lock(platform: str, pins: list[str]) -> str:
    pythons = defaultdict(list)
    for python in PYTHONS:
        for pin in resolve(platform, python, pins):
            pythons[pin].append(python)
    lines = ["# Written by python -m scripts.lock_backend"]
    for pin, suited in sorted(pythons.items()):
        marker = " or ".join(f'python_version == "{python}"' for python in suited)
        lines.append(pin if len(suited) == len(PYTHONS) else f"{pin} ; {marker}")
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--torch", metavar="VERSION")
    parser.add_argument("--torchvision", metavar="VERSION", help="the one that goes with --torch")
    given = {name: version for name, version in vars(parser.parse_args()).items() if version}
    if len(given) == 1:
        parser.error("give both --torch and --torchvision, or neither")
    pins = [f"{name}=={version}" for name, version in given.items()] or torch_pins(FOLDER / "linux-x86_64.txt")
    for name, text in {name: lock(platform, pins) for name, platform in PLATFORMS.items()}.items():
        (FOLDER / f"{name}.txt").write_text(text, encoding="utf-8", newline="\n")
        print(FOLDER / f"{name}.txt")


if __name__ == "__main__":
    main()
