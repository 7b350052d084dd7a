"""Finding what is wrong with a shot from its headers, before the first frame is painted."""

import difflib
from collections.abc import Sequence
from pathlib import Path

import OpenImageIO as oiio

from texcore.errors import InputError
from texcore.images.decode_oiio import oiio_path
from texcore.images.passes import is_exr, open_passes
from texcore.images.read import read_image
from texcore.progress import Monitor
from texcore.settings import ShotSettings
from texcore.stylization.frame.reading import named_things, plan_frame

_MOST_NAMES = 12  # That an error lists.
_WORLD = "object"  # What Cycles calls the world in its list of objects. No scene has an object of that name to choose.


def check_shot(paths: Sequence[Path], settings: ShotSettings, monitor: Monitor) -> None:
    """Raise `InputError` for a missing pass, frames of mixed size, or a name that no frame has."""
    known: dict[str, set[str]] = {kind: set() for kind in named_things(settings)}
    first = None
    for path in paths:
        monitor.check()
        plan = plan_frame(path, settings)
        for kind, matte in plan.mattes.items() if plan else ():
            known[kind].update(matte.ids)
        if len(paths) > 1:
            size = plan.file.size if plan else _picture_size(path)
            first = first or size
            if size != first:
                raise _mixed_sizes(path, size, paths[0], first)
    for kind, names in named_things(settings).items():
        for name in names:
            if name not in known[kind]:
                raise _unknown(kind.lower(), name, sorted(known[kind] - {_WORLD}))


def _mixed_sizes(path: Path, size: tuple[int, int], first_path: Path, first: tuple[int, int]) -> InputError:
    return InputError(
        f"The frames differ in size: {path.name} is {size[0]}×{size[1]} and {first_path.name} is "
        f"{first[0]}×{first[1]}. Render them all at one size, or give each size its own folder."
    )


def frame_size(path: Path) -> tuple[int, int]:
    return open_passes(path).size if is_exr(path) else _picture_size(path)


def _picture_size(path: Path) -> tuple[int, int]:
    """From the header of a PNG, which is what frames usually are. Any other picture is read."""
    if path.suffix.lower() == ".png":
        with oiio_path(path) as name:
            file = oiio.ImageInput.open(name)
            if file is not None:
                spec = oiio.ImageSpec(file.spec())
                file.close()
                if spec.get_int_attribute("Orientation", 1) < 5:
                    return spec.width, spec.height
            oiio.geterror()
    height, width = read_image(path, "data").pixels.shape[:2]
    return width, height


def _unknown(kind: str, name: str, known: list[str]) -> InputError:
    likeliest = sorted(known, key=lambda other: -difflib.SequenceMatcher(None, name.lower(), other.lower()).ratio())
    listed = ", ".join(repr(other) for other in likeliest[:_MOST_NAMES]) + (", …" if len(known) > _MOST_NAMES else "")
    remedy = f"Choose from {listed}." if known else "It names none: check that the view layer has any."
    return InputError(f"The render has no {kind} named {name!r}. {remedy}")
