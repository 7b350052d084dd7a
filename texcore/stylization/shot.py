"""Painting a folder of frames in order, in flat memory, so that a run can be interrupted anywhere."""

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from texcore.errors import Cancelled, OutputError
from texcore.images.write import write_image
from texcore.progress import Progress
from texcore.stylization.frame.reading import Frame, read_frame
from texcore.stylization.painter import Painter
from texcore.stylization.time.resume_state import ResumeState

STAGE = "Stylizing"
_STATE_SECONDS = 15.0
"""A killed run paints at most this long again, without writing, to get its strokes back."""


def write_frame(path: Path, pixels: np.ndarray, frame: Frame) -> None:
    """At the source's depth, and a render at 8 bits as Blender's default is, unless the format is a deeper one."""
    deep = {".exr": 32, ".tif": 16, ".tiff": 16}.get(path.suffix.lower(), 8)
    write_image(path, pixels, max(min(frame.bits, 16), deep))


def paint_shot(painter: Painter, frames: Sequence[tuple[int, Path]], pictures: Sequence[Path], identity: bytes) -> None:
    """Paint (number, file) `frames` to `pictures`, keeping those that a run with the same `identity` finished."""
    settings, monitor = painter.settings, painter.monitor
    resume_state = ResumeState(identity, [path for _, path in frames], pictures, chained=painter.moving)
    missing = [index for index in range(len(frames)) if index not in resume_state.finished]
    if resume_state.finished:
        monitor.note(
            f"Resumed: {len(resume_state.finished)} of {len(frames)} frames were finished already, and are kept."
        )
    order: Sequence[int] = missing
    if painter.moving and missing:
        start, state = resume_state.load_state(before=missing[0])
        painter.restore(state)
        del state
        order = range(start, missing[-1] + 1)

    monitor.report(Progress(STAGE, len(resume_state.finished) / len(frames)))
    began = saved = time.monotonic()
    for count, index in enumerate(order, 1):
        number, path = frames[index]
        frame = read_frame(path, settings, monitor, painter.moving, painter.uses_surfaces)
        pixels = painter.paint(frame, number)
        if painter.tracker.was_cut:
            monitor.note(f"Frame {number} looks like a cut, so its strokes start afresh.")
        if index not in resume_state.finished:
            write_frame(pictures[index], pixels, frame)
            resume_state.record(index)
        del frame, pixels
        if time.monotonic() - saved >= _STATE_SECONDS:
            _save_state(resume_state, index, painter)
            saved = time.monotonic()
        left = (time.monotonic() - began) / count * (len(order) - count)
        try:
            monitor.report(Progress(STAGE, len(resume_state.finished) / len(frames), left, preview=pictures[index]))
        except Cancelled:
            _save_state(resume_state, index, painter)
            raise
    resume_state.drop_state()


def _save_state(resume_state: ResumeState, index: int, painter: Painter) -> None:
    # The state only saves time: without it the shot is painted again from its start.
    with suppress(OutputError):
        if painter.moving:
            resume_state.save_state(index, painter.state())
