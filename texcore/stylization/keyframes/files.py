"""Finding which frame each painted keyframe belongs to, by its name and by its picture."""

import re
from pathlib import Path

import numpy as np

from texcore.compute.filtering import blur
from texcore.errors import InputError
from texcore.images.folders import list_images, numbers_in
from texcore.progress import Monitor
from texcore.settings import ShotSettings
from texcore.stylization.footage import Footage, thumbnail
from texcore.stylization.frame.checks import frame_size
from texcore.stylization.frame.reading import read_frame

_ALIKE = 0.2  # The correlation of edges below which a keyframe says nothing of its frame, as when it is all repainted.
_CLEARLY = 1.25  # A frame matches clearly better than another if its edges correlate by this factor more.


def find_keyframes(folder: Path, footage: Footage) -> dict[int, Path]:
    """Frame number -> keyframe. It surveys `footage`, and notes where each keyframe went."""
    if (colour_pass := footage.settings.colour_pass).lower() != "combined":
        raise InputError(f"Keyframes are painted over Combined, so the pass cannot be {colour_pass}. Unset it.")
    if folder.is_file():  # One keyframe. With one frame, its name does not matter.
        named = {folder: list(footage.paths) if len(footage.paths) == 1 else _named_frames(folder, footage.paths)}
    else:
        named = {path: _named_frames(path, footage.paths) for path in list_images(folder)}
    if not named:
        raise InputError(f"{folder} holds no keyframes. Paint over a frame, and save it there under the frame's name.")
    for path, numbers in named.items():
        ours, theirs = frame_size(path), frame_size(footage.paths[numbers[0]])
        if ours != theirs:
            raise InputError(
                f"The keyframe {path.name} is {ours[0]}×{ours[1]}, and its frame is {theirs[0]}×{theirs[1]}. "
                "Save it at the frame's size, without cropping."
            )
    edges: dict[Path, np.ndarray] = {}
    likeness: dict[Path, dict[int, float]] = {path: {} for path in named}

    def compare(number: int, picture: np.ndarray) -> None:
        theirs = _edges(picture)
        for path in named:
            if path not in edges:
                edges[path] = _edges(thumbnail(read_frame(path, ShotSettings(), Monitor()), picture.shape[1::-1]))
            likeness[path][number] = float(np.vdot(edges[path], theirs))

    footage.survey(compare)
    found: dict[int, Path] = {}
    for path, numbers in named.items():
        number = _choose(path, numbers, likeness[path], footage)
        if number in found:
            raise InputError(f"{found[number].name} and {path.name} are both keyframe {number}. Keep one in {folder}.")
        found[number] = path
    return dict(sorted(found.items()))


def _whole_name(path: Path, frame: Path) -> re.Match[str] | None:
    return re.search(rf"(?<![0-9]){re.escape(frame.stem.casefold())}(?![0-9])", path.stem.casefold())


def _named_frames(path: Path, frames: dict[int, Path]) -> list[int]:
    """The frames that the name may mean, the likeliest first. A frame's whole name outranks a bare number."""
    if same := [number for number, frame in frames.items() if frame.stem.casefold() == path.stem.casefold()]:
        return same
    whole = sorted(
        (-len(match[0]), match.start(), number)
        for number, frame in frames.items()
        if (match := _whole_name(path, frame))
    )
    # Numbers are ranked by their digits, since a frame's is usually padded and a version's or a copy's is not.
    digits = [len(text) for text in re.findall(r"[0-9]+", path.stem)]
    bare = sorted(zip(digits, range(len(digits)), numbers_in(path), strict=True), reverse=True)
    if numbers := list(dict.fromkeys(number for *_, number in whole + bare if number in frames)):
        return numbers
    first, *_, last = [*frames.values()] * 2
    raise InputError(
        f"The keyframe {path.name} belongs to no frame: they run from {first.name} to {last.name}. "
        "Name it like the frame that it was painted over."
    )


def _edges(picture: np.ndarray) -> np.ndarray:
    """A unit vector of where edges lie and which way they run. It is the same whatever colours they part."""
    down, right = np.gradient(blur(picture, 0.7), axis=(0, 1))
    tensor = np.dstack([(right * right - down * down).sum(2), 2 * (right * down).sum(2)])
    tensor /= np.sqrt(np.linalg.norm(tensor, axis=2, keepdims=True) + 1e-9)
    tensor -= blur(tensor, 4.0)  # What is left changes when the picture moves by a pixel or two.
    return tensor / (np.linalg.norm(tensor) + 1e-6)


def _choose(path: Path, named: list[int], likeness: dict[int, float], footage: Footage) -> int:
    def beats(one: int, other: int) -> bool:
        return likeness[one] > max(_ALIKE, _CLEARLY * likeness[other])

    best, best_named = (max(numbers, key=likeness.__getitem__) for numbers in (likeness, named))
    number = best_named if beats(best_named, named[0]) else named[0]
    frame, remedy = (
        footage.paths[number],
        f"If it was painted over that, name it {footage.paths[best].stem}{path.suffix}.",
    )
    if not beats(best, number):
        text = f"The keyframe {path.name} is on frame {number}, {frame.name}."
        footage.monitor.note(text, "routine" if len(named) == 1 else "notice")
    elif frame.stem.casefold() == path.stem.casefold() or len(numbers_in(path)) == 1:
        text = f"The keyframe {path.name} is on frame {number} by its name, but looks more like frame {best}. {remedy}"
        footage.monitor.note(text, "warning")
    else:
        raise InputError(
            f"The name {path.name} suggests frame {number}, but the picture is like frame {best}. {remedy}"
        )
    return number
