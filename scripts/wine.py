"""Run tests/windows/user.py on Windows' Python under Wine: `python -m scripts.wine [FOLDER]`.

It needs Linux on x86-64, with wine, micromamba and binutils. FOLDER keeps the downloads, about 0.5 GB.
"""

import argparse
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from blender_addon.core.locked import FOLDER as LOCKS
from build_addon import build
from scripts.environments import ROOT, run

USER = "Zoë Müller 王"
PYTHON = "3.11"


def windows_python(folder: Path) -> Path:
    if not (folder / "python.exe").exists():
        packages = (f"python={PYTHON}", "vc14_runtime", "ucrt")
        options = ("--yes", "--quiet", "--platform", "win-64", "--channel", "conda-forge", "--prefix", folder)
        run("micromamba", "create", *options, *packages, failure="micromamba could not fetch Windows' Python.")
    shutil.rmtree(folder / "lib", ignore_errors=True)  # It would hide Lib.
    return folder / "python.exe"


def windows_wheels(folder: Path) -> Path:
    lines = (LOCKS / "win32-x86_64.txt").read_text(encoding="utf-8").splitlines()[1:]
    pins = [line.split()[0] for line in lines if ";" not in line or f'"{PYTHON}"' in line]
    options = ("--quiet", "--no-deps", "--only-binary", ":all:", "--platform", "win_amd64", "--python-version", PYTHON)
    run(sys.executable, "-m", "pip", "download", *options, "--dest", folder, *pins, failure="pip found no wheels.")
    return folder


def complete_system(system: Path, python: Path) -> None:
    """Installs the C++ runtime, and the one function of newer Windows that libraries written in Rust need."""
    for library in (
        *python.parent.glob("msvcp140*.dll"),
        *python.parent.glob("vc*140*.dll"),
        python.with_name("ucrtbase.dll"),
    ):
        shutil.copy(library, system)
    if not (library := system / "bcryptprimitives.dll").exists():
        (exports := library.with_suffix(".def")).write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
        run("ld", "-m", "i386pep", "--dll", "-e", "0", "-o", library, exports, failure="ld cannot write for Windows.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "build" / "wine")
    folder = parser.parse_args().folder.resolve()
    if missing := [tool for tool in ("wine", "micromamba", "ld") if not shutil.which(tool)]:
        sys.exit(f"Error: Install {' and '.join(missing)} first.")
    python, wheels, addon = windows_python(folder / "python"), windows_wheels(folder / "wheels"), folder / "addon"
    shutil.rmtree(addon, ignore_errors=True)
    with zipfile.ZipFile(build(folder)) as archive:
        archive.extractall(addon)
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("PIP_", "PYTHON"))}
    variables |= {"WINEPREFIX": str(folder / "prefix"), "USER": USER, "LC_ALL": "C.UTF-8", "WINEDEBUG": "-all"}
    variables |= {"WINEDLLOVERRIDES": "mscoree,mshtml="}
    variables["KMP_AFFINITY"] = "disabled"  # PyTorch's OpenMP would ask for NUMA nodes, which Wine 8 lacks.
    try:
        if not (folder / "prefix").exists():
            subprocess.run(["wine", "winecfg", "-v", "win10"], env=variables, check=True)
        complete_system(folder / "prefix/drive_c/windows/system32", python)
        variables["WINEDLLOVERRIDES"] += ";ucrtbase,msvcp140,msvcp140_1,vcruntime140,vcruntime140_1=n,b"
        # Where Blender's own Python has its libraries beside it, conda's has them in a folder of their own.
        variables["WINEPATH"] = f"Z:{python.parent / 'Library' / 'bin'}"
        command = ["wine", str(python), "-B", f"Z:{ROOT / 'tests/windows/user.py'}", f"Z:{addon}", f"Z:{wheels}"]
        # Pipes, because Windows' Python under Wine cannot use every kind of stream.
        with subprocess.Popen(
            command, env=variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as user:
            for line in user.stdout or ():
                print(line.decode(errors="replace").rstrip(), flush=True)
        sys.exit(user.returncode)
    finally:
        subprocess.run(["wine", "wineboot", "--kill"], env=variables, check=False)


if __name__ == "__main__":
    main()
