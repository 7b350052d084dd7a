"""A scene's painted keyframes: a folder with the frames that were sent out, those taken back, and those removed."""

import re
from itertools import count
from pathlib import Path

import bpy

from .. import places
from ..core.errors import AddonError
from ..core.files import write_bytes

_SENT, _PAINTED, _REMOVED = "to_paint", "painted", "removed"


def _folder(scene: bpy.types.Scene, create: bool = False) -> Path | None:
    settings = scene.texcore.stylize
    if create and not (settings.keyframes and places.absolute(settings.keyframes).is_dir()):
        settings.keyframes = places.relative(places.new_results("keyframes"))
    return places.absolute(settings.keyframes) if settings.keyframes else None


def _files(scene: bpy.types.Scene, part: str) -> list[tuple[int, Path]]:
    folder = _folder(scene)
    paths = (folder / part).glob("*.*") if folder else ()
    return sorted((int(found[1]), path) for path in paths if (found := re.fullmatch(r"(-?\d+)(_\d+)?", path.stem)))


def _free_name(scene: bpy.types.Scene, part: str, frame: int, suffix: str) -> Path:
    """A file that is there may have been painted on, so none is ever replaced."""
    folder = _folder(scene, create=True)
    assert folder is not None
    (folder / part).mkdir(exist_ok=True)
    names = (folder / part / f"{frame:04}{f'_{copy}' * (copy > 1)}{suffix}" for copy in count(1))
    return next(path for path in names if not path.exists())


def listed(scene: bpy.types.Scene) -> dict[int, Path]:
    return dict(_files(scene, _PAINTED))


def place_to_send(scene: bpy.types.Scene) -> Path:
    return _free_name(scene, _SENT, scene.frame_current, ".png")


def last_sent(scene: bpy.types.Scene) -> Path | None:
    """Of the current frame's, the one that was saved last."""
    paths = [path for frame, path in _files(scene, _SENT) if frame == scene.frame_current and path.suffix == ".png"]
    return max(paths, key=lambda path: path.stat().st_mtime_ns, default=None)


def check_frame(scene: bpy.types.Scene, frame: int) -> None:
    if frame not in range(scene.frame_start, scene.frame_end + 1, scene.frame_step):
        raise AddonError(
            f"Frame {frame} is not among the rendered frames, {scene.frame_start} to {scene.frame_end}, so it cannot "
            "have a keyframe. Change the frame range, or use another frame."
        )


def _check(scene: bpy.types.Scene, frame: int, path: Path) -> None:
    check_frame(scene, frame)
    image, render = bpy.data.images.load(str(path)), scene.render
    try:
        width, height = image.size
    finally:
        bpy.data.images.remove(image)
    if not width:
        raise AddonError(f"{path.name} is not a picture that Blender can read. Save it as a PNG.")
    wanted = [side * render.resolution_percentage // 100 for side in (render.resolution_x, render.resolution_y)]
    if [width, height] != wanted and not (render.use_border and render.use_crop_to_border):
        raise AddonError(
            f"The keyframe {path.name} is {width}×{height}, and the scene renders at {wanted[0]}×{wanted[1]}. "
            "Save it at that size, without cropping."
        )


def take_back(scene: bpy.types.Scene, path: Path) -> None:
    """Make a copy of `path` the current frame's keyframe."""
    _check(scene, scene.frame_current, path)
    content = path.read_bytes()
    remove(scene, scene.frame_current)
    write_bytes(_free_name(scene, _PAINTED, scene.frame_current, path.suffix.lower()), content)
    scene.texcore.stylize.use_keyframes = True


def remove(scene: bpy.types.Scene, frame: int) -> None:
    for number, path in _files(scene, _PAINTED):
        if number == frame:
            path.rename(_free_name(scene, _REMOVED, frame, path.suffix))


def checked_folder(scene: bpy.types.Scene) -> Path | None:
    """The folder to paint the animation from, or None if the style paints it. It is checked before any rendering."""
    settings = scene.texcore.stylize
    if settings.use_keyframes and settings.colour_pass.lower() not in ("", "combined"):
        raise AddonError("Keyframes are painted over Combined. Set Stylize > Advanced > Pass to that.")
    return checked(scene) if settings.use_keyframes else None


def checked(scene: bpy.types.Scene) -> Path:
    """The folder of the scene's keyframes, each of which fits its frame."""
    if not (found := listed(scene)):
        raise AddonError("The scene's keyframes are missing. Take one back, or untick Stylize > Keyframes.")
    for frame, path in found.items():
        _check(scene, frame, path)
    return path.parent
