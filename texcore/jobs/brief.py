"""Telling the jobs that are over on the CPU in about the time that PyTorch takes to load and to wake a GPU."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from texcore.jobs.inputs.unused import TRAINING, defaults
from texcore.jobs.requests import GenerateRequest, MapsRequest, MaterialRequest, Request
from texcore.networks.model_info import is_model

_TILE_PIXELS = 8 * 1024 * 1024
_PHOTO_PIXELS = 2048 * 2048
_presumed: ContextVar[bool] = ContextVar("presumed brief", default=False)


class _NotBrief(Exception):
    pass


@contextmanager
def presumed_brief() -> Iterator[None]:
    """Within the block, `not_brief` leaves it, so that the job can start again on the best device."""
    token = _presumed.set(True)
    try:
        with suppress(_NotBrief):
            yield
    finally:
        _presumed.reset(token)


def not_brief() -> None:
    """A material job calls this when its analysis shows that it must train, before it has written anything."""
    if _presumed.get():
        raise _NotBrief


def _photo_pixels(path: Path) -> float:
    from PIL import Image

    try:
        with Image.open(path) as photo:
            return math.prod(photo.size)
    except Exception:  # Pillow's readers raise anything. The job itself says what is wrong.
        return math.inf


def trains(request: MaterialRequest) -> bool:
    return not request.draft and (request.train_more or not is_model(request.source))


def asks_for_training(request: MaterialRequest) -> bool:
    """Whether the user has chosen anything about the training. It then takes place even if the tiles need none."""
    usual = defaults(request, (*TRAINING, "train_more"))
    return any(getattr(request, name) != value for name, value in usual.items() if name != "seed")


def is_brief(request: Request) -> bool:
    if isinstance(request, MapsRequest):
        return request.source.is_file() and _photo_pixels(request.source) <= _PHOTO_PIXELS
    if not isinstance(request, MaterialRequest | GenerateRequest):
        return False
    if request.variation == "invent" or request.sketch or not request.detail:
        return False
    if isinstance(request, GenerateRequest):
        return math.prod(request.size) <= _TILE_PIXELS
    if trains(request) and (asks_for_training(request) or request.variation == "scatter"):
        return False
    return math.prod(request.size) * len(request.seeds) <= _TILE_PIXELS
