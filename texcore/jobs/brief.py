"""Telling the jobs that are over on the CPU in about the time that PyTorch takes to load and to wake a GPU."""

import math
from pathlib import Path

from texcore.jobs.requests import GenerateRequest, MapsRequest, MaterialRequest, Request
from texcore.networks.model_info import is_model

_TILE_PIXELS = 8 * 1024 * 1024
_PHOTO_PIXELS = 2048 * 2048


def _photo_pixels(path: Path) -> float:
    from PIL import Image

    try:
        with Image.open(path) as photo:
            return math.prod(photo.size)
    except Exception:  # Pillow's readers raise anything. The job itself says what is wrong.
        return math.inf


def trains(request: MaterialRequest) -> bool:
    return not request.draft and (request.train_more or not is_model(request.source))


def is_brief(request: Request) -> bool:
    if isinstance(request, MapsRequest):
        return request.source.is_file() and _photo_pixels(request.source) <= _PHOTO_PIXELS
    if not isinstance(request, MaterialRequest | GenerateRequest):
        return False
    if request.variation == "invent" or request.sketch or not request.detail:
        return False
    if isinstance(request, GenerateRequest):
        return math.prod(request.size) <= _TILE_PIXELS
    return not trains(request) and math.prod(request.size) * len(request.seeds) <= _TILE_PIXELS
