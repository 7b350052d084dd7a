"""The train-style task: a painting and perhaps the user's own pictures, or painted keyframes, to a style model."""

import time
from pathlib import Path

from texcore.compute.device import choose_device
from texcore.errors import InputError
from texcore.files import check_file, check_not_input
from texcore.images.folders import list_frames
from texcore.jobs.inputs.content import content_for
from texcore.jobs.inputs.painting import read_painting, read_strokes
from texcore.jobs.inputs.unused import note_ignored
from texcore.jobs.requests import TrainStyleRequest
from texcore.jobs.results import ModelResult
from texcore.networks.model_file import ModelArrays, thumbnail, write_arrays
from texcore.networks.model_info import NEWEST_FORMAT, ModelInfo, is_model
from texcore.progress import Monitor
from texcore.settings import ShotSettings, StyleTrainSettings, ViewSettings
from texcore.stylization.footage import Footage
from texcore.stylization.frame.checks import check_shot
from texcore.stylization.keyframes.brush import lessons_of
from texcore.stylization.keyframes.files import find_keyframes
from texcore.stylization.keyframes.learning import learn
from texcore.stylization.keyframes.style import MOST_SHEETS, NETWORK, KeyframeStyle
from texcore.training.fit import fit
from texcore.training.inputs import Subject


def run(request: TrainStyleRequest, monitor: Monitor) -> ModelResult:
    if is_model(request.source):
        raise InputError(f"{request.source} is a model, not a painting. Give a picture to learn the style from.")
    check_not_input(request.output, request.source, "painting")
    if request.frames is not None:
        return _from_keyframes(request, request.frames, monitor)
    if request.source.is_dir():
        raise InputError(f"{request.source} is a folder. Give one painting, or for keyframes give their frames too.")
    note_ignored(request, ViewSettings.model_fields, "only the frames of keyframes go through a view", monitor)
    painting, usable = read_painting(request.source, request.style_size, monitor)

    subject = Subject(painting, usable, lambda published: content_for(request, published, monitor))
    info = ModelInfo(kind="style", network=request.network, style_size=request.style_size)
    scale = request.style_size / TrainStyleRequest.model_fields["style_size"].default
    model = fit(info, subject, request, request.output, monitor, read_strokes(request.source, monitor, scale))
    return ModelResult(model=request.output, steps=model.info.steps, seconds=model.info.seconds)


def _from_keyframes(request: TrainStyleRequest, frames: Path, monitor: Monitor) -> ModelResult:
    unused = [name for name in StyleTrainSettings.model_fields if name not in ("device", "seconds", "steps", "seed")]
    note_ignored(request, unused, "keyframes have a network of their own", monitor)
    check_not_input(request.output, frames, "frame")
    check_file(request.output)
    settings = ShotSettings(**request.model_dump(include=set(ViewSettings.model_fields)))
    footage = Footage(list_frames(frames) if frames.is_dir() else [(1, frames)], settings, monitor)
    check_shot(list(footage.paths.values()), settings, monitor)
    keyframes, began = find_keyframes(request.source, footage), time.monotonic()
    budget = request.seed, request.steps, request.seconds
    manner, steps = learn(lambda: lessons_of(keyframes, footage), choose_device(request.device), monitor, *budget, True)
    kept = dict(list(keyframes.items())[:: -(-len(keyframes) // MOST_SHEETS)])
    style = KeyframeStyle.of(manner, lessons := list(lessons_of(kept, footage)))
    seconds, painted = time.monotonic() - began, lessons[0].painted
    small = thumbnail(painted[..., :3] + 1 - painted[..., 3:])
    info = ModelInfo(kind="style", network=NETWORK, descriptor="none", steps=steps, seconds=seconds, thumbnail=small)
    info.format = NEWEST_FORMAT
    weights = {name: value.cpu().contiguous().numpy() for name, value in manner.network.state_dict().items()}
    monitor.check()
    write_arrays(ModelArrays(request.output, info, weights, style.arrays))
    return ModelResult(model=request.output, steps=steps, seconds=seconds)
