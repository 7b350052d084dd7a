"""Finding the painted keyframes of a shot, and what is wrong with them."""

from collections.abc import Sequence
from pathlib import Path

from texcore.errors import InputError
from texcore.images.folders import list_images, numbers_in
from texcore.settings import ShotSettings
from texcore.stylization.frame.checks import frame_size


def find_keyframes(folder: Path, frames: Sequence[tuple[int, Path]], settings: ShotSettings) -> dict[int, Path]:
    """Frame number -> keyframe. A keyframe has its frame's name, or else its number."""
    if settings.colour_pass.lower() != "combined":
        raise InputError(
            f"Keyframes are painted over Combined, so the pass cannot be {settings.colour_pass}. Unset it."
        )
    pictures, renders = list_images(folder), dict(frames)
    if not pictures:
        raise InputError(f"{folder} holds no keyframes. Paint over a frame, and save it there under the frame's name.")
    by_name = {path.stem.casefold(): number for number, path in frames}
    found: dict[int, Path] = {}
    for path in pictures:
        number = by_name.get(path.stem.casefold(), _number(path))
        if number not in renders:
            raise InputError(
                f"The keyframe {path.name} belongs to no frame: they run from {frames[0][1].name} to "
                f"{frames[-1][1].name}. Name it like the frame that it was painted over."
            )
        if number in found:
            raise InputError(f"{found[number].name} and {path.name} are both keyframe {number}. Keep one in {folder}.")
        ours, theirs = frame_size(path), frame_size(renders[number])
        if ours != theirs:
            raise InputError(
                f"The keyframe {path.name} is {ours[0]}×{ours[1]}, and its frame is {theirs[0]}×{theirs[1]}. "
                "Save it at the frame's size, without cropping."
            )
        found[number] = path
    return dict(sorted(found.items()))


def _number(path: Path) -> int | None:
    numbers = numbers_in(path)
    return numbers[-1] if numbers else None
