"""Writing a tile's maps as its bands arrive, so that memory does not grow with its size."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from texcore.images.example import CHANNELS
from texcore.images.resize import resize
from texcore.images.write import writing_rows

_THUMBNAIL_SIDE = 256


def bytes_needed(size: tuple[int, int], bytes_per_pixel: int) -> int:
    """A low estimate of compressed files, since a job that would have fitted must not be refused."""
    return size[0] * size[1] * bytes_per_pixel // 3


def write_maps(
    bands: Iterator[dict[str, np.ndarray]], paths: dict[str, Path], size: tuple[int, int], bits: dict[str, int]
) -> np.ndarray:
    """Write each map to its path, and return a thumbnail of the colour. No file appears until all are encoded.

    A band is encoded, one thread to a map, while the next is computed.
    """
    shrink = min(1.0, _THUMBNAIL_SIDE / max(size))
    width, height = (max(1, round(side * shrink)) for side in size)
    strips = []
    with ExitStack() as files:
        writers = {
            name: files.enter_context(
                writing_rows(path, size, CHANNELS[name], bits[name], "colour" if name == "basecolor" else "data")
            )
            for name, path in paths.items()
        }
        with ThreadPoolExecutor(len(writers)) as pool:
            pending: list[Future[None]] = []
            for band in bands:
                for future in pending:
                    future.result()
                pending = [pool.submit(write, band[name]) for name, write in writers.items()]
                step = max(1, size[0] // (4 * width))
                strips.append(band["basecolor"][::step, ::step].copy())
            for future in pending:
                future.result()
    return resize(np.concatenate(strips), (width, height))
