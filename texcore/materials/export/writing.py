"""Writing a tile's maps as its bands arrive, so that memory does not grow with its size."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from texcore.compute.filtering import resize
from texcore.compute.threads import Background
from texcore.conventions import spell_out
from texcore.files import Changeover
from texcore.images.example import Example
from texcore.images.write import writing_rows
from texcore.materials.export.packing import PackedFile
from texcore.progress import Monitor, Stopwatch

_THUMBNAIL_SIDE = 256
_BAND_PIXELS = 1 << 20


def bytes_needed(size: tuple[int, int], bytes_per_pixel: int) -> int:
    """A low estimate of compressed files, since a job that would have fitted must not be refused."""
    return size[0] * size[1] * bytes_per_pixel // 3


def in_bands(example: Example, monitor: Monitor) -> Iterator[dict[str, np.ndarray]]:
    """Maps that are whole in memory, for writing with progress."""
    (width, height), clock = example.size, Stopwatch(monitor, "Writing the maps")
    step = max(1, _BAND_PIXELS // width)
    for top in range(0, height, step):
        clock.report(top / height)
        yield {name: pixels[top : top + step] for name, pixels in example.maps.items()}


def write_maps(
    bands: Iterator[dict[str, np.ndarray]], paths: dict[str, Path], size: tuple[int, int], bits: dict[str, int]
) -> np.ndarray:
    """`write_files` with a file for each map."""
    with Changeover() as changeover:
        return write_files(
            bands, [PackedFile(path, spell_out(name), bits) for name, path in paths.items()], size, changeover
        )


def write_files(
    bands: Iterator[dict[str, np.ndarray]], packed: list[PackedFile], size: tuple[int, int], changeover: Changeover
) -> np.ndarray:
    """Stage the files in `changeover`, and return a thumbnail of the colour.

    A band is encoded, one thread to a file, while the next is computed.
    """
    shrink = min(1.0, _THUMBNAIL_SIDE / max(size))
    width, height = (max(1, round(side * shrink)) for side in size)
    strips = []
    with ExitStack() as files:
        writers = [
            (
                file,
                files.enter_context(
                    writing_rows(file.path, size, file.channels, file.bits, file.kind, changeover, file.stamp)
                ),
            )
            for file in packed
        ]
        step, band = max(1, size[0] // (4 * width)), next(bands, None)
        while band is not None:
            with ExitStack() as running:
                writes = [running.enter_context(Background(partial(write, file.pack(band)))) for file, write in writers]
                strips.append(band["basecolor"][::step, ::step].copy())
                band = next(bands, None)
                # The pool takes them from the first, so this thread helps from the last.
                for writing in reversed(writes):
                    writing.result()
    return resize(np.concatenate(strips), (width, height))
