"""Set up what is missing, then run ruff, mypy, the import rules and the tests. Other arguments go to pytest."""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from scripts import environments
from scripts.environments import BLENDERS, ROOT, NoBlender

_WORKERS = 2
"""Most tests keep one core busy, so two files run at a time."""


def _versions(text: str) -> list[str]:
    versions = sorted(BLENDERS) if text == "all" else [version.strip() for version in text.split(",")]
    if not set(versions) <= set(BLENDERS):
        raise argparse.ArgumentTypeError(f"choose from {', '.join(sorted(BLENDERS))}, or all")
    return versions


def _blenders(versions: list[str] | None) -> dict[str, Path]:
    try:
        return {version: environments.blender(version) for version in versions or [environments.default_blender()]}
    except NoBlender as reason:
        if versions or os.environ.get("CI"):
            sys.exit(f"Error: {reason}")
        print(f"The tests that need Blender will be skipped. {reason}", flush=True)
        return {}


def _variables() -> dict[str, str]:
    return {"OMP_NUM_THREADS": str(max(1, (os.cpu_count() or 1) // _WORKERS))} | dict(os.environ)


def _passes(name: str, *command: str | Path, blender: Path | None = None) -> bool:
    print(f"\n== {name}", flush=True)
    env = _variables() | ({"TEXCORE_BLENDER_PYTHON": str(blender)} if blender else {})
    return subprocess.run(command, cwd=ROOT, env=env, check=False).returncode == 0


def _lint(python: Path) -> dict[str, bool]:
    tools = {
        "ruff check": (python, "-m", "ruff", "check"),
        "ruff format": (python, "-m", "ruff", "format", "--check"),
        "mypy": (python, "-m", "mypy"),
        "import rules": (python.with_name("lint-imports"),),
    }
    return {name: _passes(name, *command) for name, command in tools.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "--blender",
        type=_versions,
        metavar="VERSIONS",
        help="run the add-on's tests on each of these, such as 4.2,4.5,5.3 or all; by default on one that fits",
    )
    arguments, for_pytest = parser.parse_known_args()
    with ThreadPoolExecutor(1) as pool:
        installing = pool.submit(_blenders, arguments.blender)
        python = environments.backend("dev,cluster")
        # On the core that is idle until the tests start. If it fails, they say why.
        with subprocess.Popen((python, "-m", "scripts.warm_up"), cwd=ROOT, env=_variables()):
            passed = _lint(python)
        blenders = installing.result()
    # In the order of the files, which starts the longest test early.
    pytest = (python, "-m", "pytest", f"-n{_WORKERS}", "--dist=loadfile", "--no-loadscope-reorder")
    passed["pytest"] = _passes("pytest", *pytest, *for_pytest, blender=next(iter(blenders.values()), None))
    for version in list(blenders)[1:]:
        name = f"the add-on in Blender {version}"
        passed[name] = _passes(name, *pytest, "tests/addon", "tests/release/test_addon.py", blender=blenders[version])
    if failed := [name for name, good in passed.items() if not good]:
        sys.exit(f"\nFailed: {', '.join(failed)}")
    print("\nAll checks passed.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
