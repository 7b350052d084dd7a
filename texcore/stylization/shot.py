"""Painting a folder of frames in order, in flat memory, so that a run can be interrupted anywhere."""

import hashlib
import json
import time
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from texcore.errors import Cancelled, OutputError
from texcore.files import explain, replacing, write_bytes
from texcore.images.colour import srgb_to_linear
from texcore.images.write import write_image
from texcore.progress import Monitor, Progress
from texcore.stylization.footage import Footage
from texcore.stylization.frame.reading import Frame
from texcore.stylization.painter import Painter

STAGE = "Stylizing"
_STATE_SECONDS = 15.0  # Between saves of the painter's state. A killed run repeats at most this much work.
_VISIBLE_GLOW = 0.01  # Linear light. Over black it shows as 25 levels.


def file_stamp(path: Path) -> str:
    try:
        status = path.stat()
    except OSError:
        return "missing"
    return f"{status.st_size}-{status.st_mtime_ns}"


class ResumeState:
    """Two hidden files beside the results: which frames are finished, and the painter's state after one of them."""

    def __init__(self, identity: bytes, footage: Footage, pictures: Sequence[Path], chained: bool) -> None:
        """`identity` is the styles and settings. With `chained`, a picture depends on all the sources before it."""
        self.pictures = pictures
        self.list_path, self.state_path = (pictures[0].with_name(f".texcore-shot.{end}") for end in ("jsonl", "npz"))
        self.keys: list[str] = []
        for number, source in footage.paths.items():
            before = self.keys[-1] if chained and self.keys else ""
            own = before, source.name, file_stamp(source), footage.fades.get(number)
            self.keys.append(hashlib.sha256(identity + ascii(own).encode()).hexdigest())
        try:
            lines = set(self.list_path.read_bytes().splitlines(keepends=True))
        except OSError:
            lines = set()
        self.finished = {index for index in range(len(pictures)) if self._line(index) in lines}
        write_bytes(self.list_path, b"".join(self._line(index) for index in sorted(self.finished)))

    def _line(self, index: int) -> bytes:
        """A finished frame's record. It holds the result's stamp, so a deleted or overwritten one is painted again."""
        picture = self.pictures[index]
        return json.dumps([picture.name, self.keys[index], file_stamp(picture)]).encode() + b"\n"

    def record(self, index: int) -> None:
        try:
            with self.list_path.open("ab") as file:
                file.write(self._line(index))
        except OSError as error:
            raise explain(self.list_path, error) from error
        self.finished.add(index)

    def save_state(self, index: int, arrays: dict[str, np.ndarray]) -> None:
        """`arrays` is the state after the frame `index`."""
        with replacing(self.state_path) as partial:
            np.savez(partial, key=self.keys[index], **arrays)  # type: ignore[arg-type]

    def load_state(self, before: int) -> tuple[int, dict[str, np.ndarray]]:
        """The index of the frame to go on with, at most `before`, and the state that it needs."""
        unusable = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
        with suppress(*unusable), self.state_path.open("rb") as file, np.load(file) as saved:
            return self.keys.index(str(saved["key"]), 0, before) + 1, {name: saved[name] for name in saved.files}
        return 0, {}

    def drop_state(self) -> None:
        with suppress(OSError):
            self.state_path.unlink()


def write_frame(path: Path, pixels: np.ndarray, frame: Frame, monitor: Monitor) -> None:
    """Write EXR as floats, TIFF at 16 bits, and other formats at the source's depth, which is 8 bits for a render."""
    suffix = path.suffix.lower()
    if frame.glow is not None and frame.alpha is not None:
        if suffix == ".exr":
            light = srgb_to_linear(pixels[..., :3]) * pixels[..., 3:] + frame.glow
            write_image(path, np.dstack([light, pixels[..., 3]]), 32, "data")
            return
        if (frame.glow[frame.alpha < 1 / 255] > _VISIBLE_GLOW).any():
            monitor.note(
                "The render has light where it is transparent, such as a fire or a glow. Only EXR can hold that, so it "
                "is lost. Set the format to EXR to keep it.",
                "warning",
            )
    deep = {".exr": 32, ".tif": 16, ".tiff": 16}.get(suffix, 8)
    write_image(path, pixels, max(min(frame.bits, 16), deep))


def paint_shot(painter: Painter, footage: Footage, pictures: Sequence[Path], identity: bytes) -> None:
    """Paint `footage` to `pictures`, keeping those that a run with the same `identity` finished."""
    frames, monitor = list(footage.paths), painter.monitor
    resume = ResumeState(identity, footage, pictures, chained=painter.moving)
    missing = [index for index in range(len(frames)) if index not in resume.finished]
    if resume.finished:
        monitor.note(f"Resumed: {len(resume.finished)} of {len(frames)} frames were finished already, and are kept.")
    order: Sequence[int] = missing
    if painter.moving and missing:
        start, state = resume.load_state(before=missing[0])
        painter.restore(state)
        del state
        order = range(start, missing[-1] + 1)

    monitor.report(Progress(STAGE, len(resume.finished) / len(frames)))
    began = saved = time.monotonic()
    for count, index in enumerate(order, 1):
        number = frames[index]
        frame = footage.read(number, painter.moving, painter.uses_surfaces)
        pixels = painter.paint(frame, number)
        if painter.tracker.was_cut:
            monitor.note(f"Frame {number} looks like a cut, so its strokes start afresh.")
        if index not in resume.finished:
            write_frame(pictures[index], pixels, frame, monitor)
            resume.record(index)
        del frame, pixels
        if time.monotonic() - saved >= _STATE_SECONDS:
            _save_state(resume, index, painter)
            saved = time.monotonic()
        left = (time.monotonic() - began) / count * (len(order) - count)
        try:
            monitor.report(Progress(STAGE, len(resume.finished) / len(frames), left, preview=pictures[index]))
        except Cancelled:
            _save_state(resume, index, painter)
            raise
    resume.drop_state()


def _save_state(resume: ResumeState, index: int, painter: Painter) -> None:
    # The state only saves time: without it the shot is painted again from its start.
    with suppress(OutputError):
        if painter.moving:
            resume.save_state(index, painter.state())
