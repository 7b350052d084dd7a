from pathlib import Path

import numpy as np

from texcore.images.example import Example
from texcore.materials.sets.reading import read_source
from texcore.progress import Monitor
from texcore.settings import SetSettings


def read_map_set(folder: Path, normal_format: str, monitor: Monitor) -> tuple[Example, np.ndarray | None]:
    return read_source(folder, SetSettings.checked(normal_format=normal_format), monitor)
