"""The independent scorer, which is not part of the project: benchmarks take its path."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType


def load_scorer(path: Path) -> ModuleType:
    """`path` is a score.py with `read`, `shrink`, `gram_distance`, `colour` and `score`."""
    spec = importlib.util.spec_from_file_location("score", path)
    if spec is None or spec.loader is None or not path.is_file():
        sys.exit(f"There is no scorer at {path}. Give the path of score.py.")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
