"""A texture's model file without its network. It can be written at once, since that needs no PyTorch."""

from pathlib import Path

import numpy as np

from texcore.methods import names_for
from texcore.networks.model_file import ModelArrays, thumbnail_of_example, write_arrays
from texcore.networks.model_info import FORMAT, NEWEST_FORMAT, SECOND, ModelInfo, SecondSource
from texcore.synthesis.analysis.survey import Survey


def model_contents(surveys: list[Survey], network: str) -> tuple[ModelInfo, dict[str, np.ndarray]]:
    """The metadata and the packed examples of a model of these sources."""
    first, *others = surveys
    info = ModelInfo(
        format=min(first.format, FORMAT),
        kind="texture",
        network=network,
        train_scale=first.train_scale,
        lattice=first.lattice,
        analysis=first.analysis(),
    )
    packed = first.example.packed()
    for second in others:
        info.second = SecondSource(train_scale=second.train_scale, lattice=second.lattice, analysis=second.analysis())
        packed |= {SECOND + name: array for name, array in second.example.packed().items()}
    return info, packed


def write_untrained(path: Path, surveys: list[Survey]) -> None:
    info, packed = model_contents(surveys, names_for("texture")[0])
    info.format, info.thumbnail = NEWEST_FORMAT, thumbnail_of_example(packed)
    write_arrays(ModelArrays(path, info, {}, packed))
