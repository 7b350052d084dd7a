"""Opening models, and keeping the last few warm."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, cast

from texcore.errors import ModelError
from texcore.images.example import Example
from texcore.methods import METHODS
from texcore.networks.device import choose_device
from texcore.networks.interfaces import Generator
from texcore.networks.model_file import Model, load_model
from texcore.networks.model_info import damaged, read_info
from texcore.stylization.ready import READY

if TYPE_CHECKING:
    from texcore.stylization.style import Style
    from texcore.synthesis.analysis.survey import Survey
    from texcore.synthesis.texture import Texture


def _located(name: str | Path) -> Path:
    """A file of that name comes before a ready style."""
    ready = READY.get(str(name).strip().lower().replace("-", "_").replace(" ", "_"))
    return ready.path if ready and not Path(name).is_file() else Path(name)


def _stamp(path: Path) -> tuple[int, ...]:
    """Changes when the file does."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size


def survey_of(model: Model, path: Path) -> "Survey":
    from texcore.synthesis.analysis.survey import Survey

    try:
        example = Example.unpacked(model.example)
    except ValueError as error:
        raise damaged(path) from error
    return replace(Survey.of(example, model.info.train_scale, model.info.lattice), format=model.info.format)


@lru_cache(maxsize=1)
def _texture(path: Path, stamp: tuple[int, ...], device: str) -> "Texture":
    from texcore.synthesis.texture import Texture

    model = load_model(path, choose_device(device))
    assert isinstance(model.network, Generator)
    return Texture(survey_of(model, path), model.network)


@lru_cache(maxsize=4)
def _style(path: Path, stamp: tuple[int, ...], device: str) -> "Style":
    from texcore.stylization.style import Style

    model = load_model(path, choose_device(device))
    if model.info.kind != "style":
        model = Model(model.info, cast(Generator, model.network).as_stylizer().eval())
    return Style(model)


def check_texture(path: Path) -> None:
    kind = read_info(path).kind
    if kind != "texture":
        use = "Use it with stylize" if kind == "style" else "Give it to optimize as the discriminator"
        raise ModelError(f"{path} is a {kind}, not a texture model. {use}, or train a texture.")


def open_texture(path: str | Path, device: str = "auto") -> "Texture":
    path = _located(path)
    check_texture(path)
    return _texture(path, _stamp(path), device)


def open_style(name: str | Path, device: str = "auto") -> "Style":
    path, remedy = _located(name), f"Train a style with train-style, or choose one of {', '.join(READY)}."
    if not path.exists():
        raise ModelError(f"There is no style {name}. {remedy}")
    info = read_info(path)
    if info.kind != "style" and not (info.network in METHODS and METHODS[info.network].texture_paints):
        raise ModelError(f"{path} is a {info.kind} model, not a style. {remedy}")
    return _style(path, _stamp(path), device)


def load(path: str | Path, device: str = "auto") -> "Texture | Style":
    """Open a model file, or a ready style by its name. A `Texture` can `generate`, and a `Style` can `stylize`."""
    return (open_style if read_info(_located(path)).kind == "style" else open_texture)(path, device)
