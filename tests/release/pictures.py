"""Small reference pictures of finished tiles and paintings, made through the public interface alone.

    python -m tests.release.pictures compare [NAME ...] [--keep FOLDER]
    python -m tests.release.pictures record NAME ...

`compare` prints how far today's pictures are from the references. `record` replaces a reference, for a change that
means to alter that picture. It refuses to replace those that the docs promise.

Some pictures come from many close choices in a row, so a rounding in the last bit gives other patches. Their pixels are
held wherever the processor and libraries are those that drew the reference. Elsewhere their tones and grain are held.
"""

import argparse
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
from llvmlite import binding as llvm
from PIL import Image
from PIL.PngImagePlugin import PngInfo
from scipy.ndimage import gaussian_filter
from threadpoolctl import threadpool_info

from texcore.jobs.requests import StylizeRequest, parse_request
from texcore.jobs.run import run

FIXTURES = Path(__file__).parents[1] / "fixtures"
REFERENCES = FIXTURES / "pictures"
INPUTS = REFERENCES / "inputs"
LIBRARY = FIXTURES / "release-0.1.0" / "library"
MAPS = ("basecolor", "normal", "height", "roughness", "ao")

MEAN_LEVELS = 0.25
"""The mean difference that is allowed, in 8-bit levels. bfloat16 against float32 gives half of it."""
VISIBLE_LEVELS, VISIBLE_SHARE = 8, 0.003
"""At most this share of the pixels may differ by more than these levels. One patch from another place is more."""
TONE_SIGMA, TONE_LEVELS = 6, 5.0
"""Blurred by this many pixels, a sensitive picture may differ by these levels on average. Rounding gave up to 3.2."""
GRAIN_RATIO = 1.15
"""The factor by which its contrast between neighbouring pixels may differ. Rounding gave up to 1.06."""


def _levels(path):
    """8-bit RGB. Pillow would clip a 16-bit grey picture."""
    with Image.open(path) as picture:
        if picture.mode.startswith("I"):
            return np.dstack([np.rint(np.asarray(picture) / 257).astype(np.uint8)] * 3)
        return np.asarray(picture.convert("RGB"))


def _run(**values):
    return run(parse_request({"device": "cpu", **values}))


def _material(source, maps=MAPS[:1], **settings):
    """The `maps` of each variant."""

    def draw(folder):
        result = _run(task="material", source=source, output=folder, **{"size": (128, 96)} | settings)
        return [_levels(variant.maps[name]) for variant in result.variants for name in maps]

    return draw


def _painted(styles, source, **settings):
    """Each frame in each of the styles."""

    def draw(folder):
        pictures = []
        for number, style in enumerate(styles):
            output = folder / (f"{number}" if source.is_dir() else f"{number}.png")
            pictures += _run(task="stylize", style=str(style), source=source, output=output, **settings).pictures
        return [_levels(path) for path in pictures]

    return draw


@dataclass(frozen=True)
class Case:
    draw: Callable[[Path], list[np.ndarray]]
    """Takes an empty folder, and gives pictures of one height."""
    promise: str | None = None
    """What the docs promise of these pixels. Release 0.1.0 drew the reference, and it is never replaced."""
    sensitive: bool = False
    """Whether another processor's rounding gives other patches."""


_SEEDS = "the seeds of a format-1 model keep their tiles and maps"
_FIRST_STYLES = ["starry_night", "great_wave", "composition_vii"]
_NETWORK_MARKS = {"marks": "network"} if "marks" in StylizeRequest.model_fields else {}  # 0.1.0 had no other marks.
_TRAINED, _PAINTING, _SHOT = FIXTURES / "format-2.safetensors", INPUTS / "painting.png", INPUTS / "shot"
CASES = {
    "keep": Case(_material(INPUTS / "wall.png", MAPS, draft=True, variation="keep")),
    "remix": Case(_material(INPUTS / "wall.png", draft=True, variation="remix", size=(192, 160), seeds="1-2")),
    "remix-irregular": Case(_material(INPUTS / "paving.png", draft=True, variation="remix"), sensitive=True),
    "scatter": Case(_material(INPUTS / "moss.png", MAPS[:2], draft=True, variation="scatter")),
    "scatter-borders": Case(
        _material(INPUTS / "moss.png", draft=True, variation="scatter", seeds="1-2", share_borders=True)
    ),
    "invent": Case(_material(INPUTS / "paving.png", draft=True, variation="invent"), sensitive=True),
    "invent-trained": Case(_material(_TRAINED, variation="invent", mix_amount=0), sensitive=True),
    "mix": Case(_material(INPUTS / "wall.png", MAPS[:3], draft=True, mix=INPUTS / "moss.png", mix_amount=0.4)),
    "mix-trained": Case(_material(_TRAINED, variation="scatter")),
    "strokes": Case(
        _painted([_PAINTING, FIXTURES / "format-2-style.safetensors"], INPUTS / "coffee.png", stroke_size=6),
        sensitive=True,
    ),
    "strokes-shot": Case(_painted([_PAINTING], _SHOT, stroke_size=8), sensitive=True),
    "keyframe": Case(_painted([INPUTS / "keyframes"], _SHOT), sensitive=True),
    "format-1-maps": Case(_material(FIXTURES / "format-1.safetensors", MAPS), _SEEDS),
    "format-1-seeds": Case(_material(LIBRARY / "gravel.safetensors", seeds="1-3"), _SEEDS),
    "format-1-borders": Case(
        _material(LIBRARY / "gravel.safetensors", seeds="4-5", share_borders=True, scale=0.5), _SEEDS
    ),
    "format-1-styles": Case(
        _painted(
            [LIBRARY / "coffee.safetensors", *_FIRST_STYLES], INPUTS / "coffee.png", stroke_size=6, **_NETWORK_MARKS
        ),
        "a scene saved with 0.1.0 keeps its look",
    ),
}


def draw(name):
    """Today's pictures of a case, side by side."""
    with tempfile.TemporaryDirectory() as folder:
        return np.hstack(CASES[name].draw(Path(folder)))


def reference(name):
    return _levels(REFERENCES / f"{name}.png")


def distance(picture, expected):
    """The mean difference in levels, and the share of the pixels that differ visibly."""
    if picture.shape != expected.shape:
        return 255.0, 1.0
    difference = np.abs(picture.astype(int) - expected)
    return float(difference.mean()), float((difference.max(axis=2) > VISIBLE_LEVELS).mean())


@cache
def arithmetic():
    """What decides how this machine rounds: the libraries, and the instructions that each of them uses."""
    blas = sorted({each["architecture"] for each in threadpool_info() if "architecture" in each})
    simd = [name for name, used in np._core._multiarray_umath.__cpu_features__.items() if used]
    compiler = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    versions = [metadata.version(name) for name in ("numpy", "scipy", "numba", "torch")]
    return hashlib.sha256(repr((sys.platform, blas, simd, compiler, versions)).encode()).hexdigest()[:16]


def holds_pixels(name):
    with Image.open(REFERENCES / f"{name}.png") as picture:
        return not CASES[name].sensitive or picture.info.get("arithmetic") == arithmetic()


def same_pixels(picture, expected):
    mean, share = distance(picture, expected)
    return mean <= MEAN_LEVELS and share <= VISIBLE_SHARE


def same_look(picture, expected):
    if picture.shape != expected.shape:
        return False
    picture, expected = picture.astype(float), expected.astype(float)
    tones = np.abs(gaussian_filter(picture - expected, (TONE_SIGMA, TONE_SIGMA, 0))).mean()
    grain = [np.diff(picture, axis=axis).std() / np.diff(expected, axis=axis).std() for axis in (0, 1)]
    return tones <= TONE_LEVELS and all(1 / GRAIN_RATIO <= ratio <= GRAIN_RATIO for ratio in grain)


def matches(name, picture):
    return (same_pixels if holds_pixels(name) else same_look)(picture, reference(name))


def record(names):
    for name in names:
        if CASES[name].promise and (REFERENCES / f"{name}.png").exists():
            sys.exit(f"{name} is never recorded anew: the docs promise that {CASES[name].promise}. Mend the code.")
    (facts := PngInfo()).add_text("arithmetic", arithmetic())
    for name in names:
        Image.fromarray(draw(name)).save(REFERENCES / f"{name}.png", optimize=True, pnginfo=facts)


def compare(names, keep=None):
    """Whether all of them match. `keep` gets each reference above today's picture."""
    verdicts = []
    for name in names:
        picture, expected = draw(name), reference(name)
        verdicts.append(matches(name, picture))
        mean, share = distance(picture, expected)
        print(
            f"{name:18} {mean:7.3f} levels {share:8.2%} of pixels  {'same' if verdicts[-1] else 'CHANGED'}", flush=True
        )
        if keep:
            keep.mkdir(parents=True, exist_ok=True)
            both = np.vstack([expected, picture]) if picture.shape == expected.shape else picture
            Image.fromarray(both).save(keep / f"{name}.png")
    return all(verdicts)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=["compare", "record"])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES))
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="save each reference above today's picture")
    given = parser.parse_args(arguments)
    if set(given.names) - set(CASES) or (given.action == "record" and not given.names):
        parser.error(f"Name some of these pictures: {', '.join(CASES)}")
    if given.action == "record":
        record(given.names)
    elif not compare(given.names or CASES, given.keep):
        sys.exit(1)


if __name__ == "__main__":
    main()
