"""The stylize task: one picture or render, or a folder of frames."""

import hashlib
from collections import Counter
from pathlib import Path

from texcore.errors import InputError
from texcore.files import check_file, check_folder, check_not_input
from texcore.images.folders import SUFFIXES, list_frames, numbers_in
from texcore.images.write import check_writable_format
from texcore.jobs.inputs.models import names_keyframes, open_style
from texcore.jobs.requests import StylizeRequest
from texcore.jobs.results import StylizeResult
from texcore.networks.model_info import is_model
from texcore.progress import Monitor, Progress
from texcore.stylization.footage import Footage
from texcore.stylization.frame.checks import check_shot
from texcore.stylization.frame.reading import Fade
from texcore.stylization.keyframes.brush import KeyframeBrush
from texcore.stylization.keyframes.files import find_keyframes
from texcore.stylization.painter import Painter
from texcore.stylization.shot import STAGE, file_stamp, paint_shot, write_frame
from texcore.version import __version__

_SUFFIXES = {"png": ".png", "tiff": ".tif", "exr": ".exr"}
_FILMS = frozenset({".mp4", ".mov", ".mkv", ".avi", ".webm"})


def run(request: StylizeRequest, monitor: Monitor) -> StylizeResult:
    source = request.source
    if source.suffix.lower() in _FILMS and not source.is_dir():
        raise InputError(f"{source} is a video. Save it as a folder of numbered frames, and give that folder.")
    if is_model(source):
        raise InputError(f"{source} is a model, not a picture. Give the style first and the picture second.")
    frames = list_frames(source) if source.is_dir() else [(_number(source), source)]
    paths = [path for _, path in frames]
    pictures = _frame_names(paths, request) if source.is_dir() else [_still_name(request)]
    for path, picture in zip(paths, pictures, strict=True):
        check_not_input(picture, path, "source")
    check_shot(paths, request, monitor)

    footage = Footage(frames, request, monitor)
    painter, identity = _painter(request, footage, pictures, monitor)
    if source.is_dir():
        check_folder(request.output)
        paint_shot(painter, footage, pictures, identity)
    else:
        check_file(pictures[0])
        monitor.report(Progress(STAGE, 0.0))
        frame = footage.read(frames[0][0], surfaces=painter.uses_surfaces)
        pixels = painter.paint(frame, frames[0][0])
        if pictures[0].suffix.lower() in (".jpg", ".jpeg") and frame.alpha is not None and frame.alpha.min() < 1:
            monitor.note("JPEG has no alpha, so what is transparent is black. Write a PNG to keep it.")
        monitor.check()
        write_frame(pictures[0], pixels, frame, monitor)
        monitor.on_progress(Progress(STAGE, 1.0))
    return StylizeResult(pictures=pictures)


def _still_name(request: StylizeRequest) -> Path:
    named = request.output / f"{request.source.stem}{_SUFFIXES[request.format]}"
    picture = named if request.output.is_dir() else request.output
    check_writable_format(picture)
    return picture


def _frame_names(paths: list[Path], request: StylizeRequest) -> list[Path]:
    folder = request.output
    if folder.suffix.lower() in SUFFIXES | _FILMS and not folder.is_dir():
        raise InputError(f"Frames are written as files into a folder. Give a folder's name, not {folder.name}.")
    ((stem, count),) = Counter(path.stem for path in paths).most_common(1)
    if count > 1:
        raise InputError(f"Several pictures are named {stem} and would give the same result. Keep one in the folder.")
    return [folder / f"{path.stem}{_SUFFIXES[request.format]}" for path in paths]


def _number(still: Path) -> int:
    """The last number in a still's name, so that it gets the strokes that it would get in its shot."""
    return [1, *numbers_in(still)][-1]


def _painter(
    request: StylizeRequest, footage: Footage, pictures: list[Path], monitor: Monitor
) -> tuple[Painter, bytes]:
    """The painter, and a hash of its settings and of its styles' contents, which tells whether a run can resume."""
    settings = request.model_dump(exclude={"style", "source", "output", "device"})
    digest = hashlib.sha256(ascii((__version__, settings)).encode())
    styles = {name: open_style(name, request.device, monitor) for name in request.object_styles.values()}
    others = {name: style.parts(request, monitor) for name, style in styles.items()}
    moving = request.temporal and len(pictures) > 1
    if names_keyframes(request.style):
        if Path(request.style).resolve() == pictures[0].parent.resolve():
            raise InputError(
                f"The result would be written among the keyframes in {request.style}. Choose another folder."
            )
        keyframes = find_keyframes(Path(request.style), footage)
        for number in keyframes:  # A keyframe on a black frame, such as a title, is still shown.
            if footage.fades.get(number) == Fade(0.0):
                del footage.fades[number]
        if request.boil:
            monitor.note("Keyframes do not boil, so that setting was left out.")
            request = request.model_copy(update={"boil": 0})
        painter = Painter(KeyframeBrush(keyframes, footage), request, monitor, others, moving)
        # Paint also travels backwards, so a picture depends on the frames after it.
        files = [*keyframes.values(), *(path for number, path in footage.paths.items() if number <= max(keyframes))]
        digest.update(ascii([(path.name, file_stamp(path)) for path in files]).encode())
    else:
        for picture in pictures:
            check_not_input(picture, Path(request.style), "style")
        style = open_style(request.style, request.device, monitor)
        painter = Painter(style.parts(request, monitor), request, monitor, others, moving)
        digest.update(style.digest())
        if len(pictures) > 1 and (request.strength or request.animate):
            footage.survey()
    for other in styles.values():
        digest.update(other.digest())
    return painter, digest.digest()
