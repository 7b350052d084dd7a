"""Opening a model file as a texture or a style, and a painting as a style."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from texcore import cache
from texcore.compute.arrays import gpu_named
from texcore.errors import DownloadError, InputError, ModelError
from texcore.images.example import Example
from texcore.images.folders import SUFFIXES
from texcore.methods import METHODS, names_for
from texcore.networks.funnel_architecture import stored_funnels
from texcore.networks.model_file import Model, ModelArrays, build_model, load_model, read_arrays
from texcore.networks.model_info import SECOND, ModelInfo, SecondSource, damaged, is_model, read_info
from texcore.networks.ops import section
from texcore.progress import Monitor, Note
from texcore.settings import TrainSettings
from texcore.stylization.ready import READY

if TYPE_CHECKING:
    from texcore.materials.texture import Texture
    from texcore.networks.interfaces import Generator, Network
    from texcore.stylization.style import Style
    from texcore.synthesis.analysis.survey import Survey

BRIEF_STEPS = 60
"""About 5 s on two cores. It is not a time, so that an untrained model's seed gives the same tile in every run."""


def _located(name: str | Path) -> Path:
    """A file of that name comes before a ready style."""
    ready = READY.get(str(name).strip().lower().replace("-", "_").replace(" ", "_"))
    return ready.path if ready and not Path(name).is_file() else Path(name)


def stamp(path: Path) -> tuple[int, ...]:
    """Changes when the file does."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size


def surveys_of(arrays: ModelArrays, surfaces: Sequence[tuple[str, ...] | None] = ()) -> list["Survey"]:
    """One for each source. `surfaces` are the maps that the network draws for each, if there is one."""
    from texcore.materials.texture import with_surface
    from texcore.synthesis.analysis.survey import Survey

    info, surveys = arrays.info, []
    sources: list[tuple[str, ModelInfo | SecondSource]] = [("", info)]
    sources += [(SECOND, info.second)] if info.second else []
    try:
        for (prefix, facts), surface in zip(sources, surfaces or [None] * len(sources), strict=True):
            example = Example.unpacked(section(arrays.example, prefix))
            survey = Survey.recalled(example, facts.train_scale, facts.lattice, facts.analysis)
            surveys.append(with_surface(replace(survey, format=info.format), surface))
    except (ValueError, KeyError) as error:
        raise damaged(arrays.path) from error
    return surveys


def _generator(arrays: ModelArrays, device: str) -> "Generator":
    from texcore.compute.device import choose_device

    return cast("Generator", build_model(arrays, choose_device(device)).network)


@dataclass
class _Unbuilt:
    """A network that is built once, when one of its members is first needed."""

    arrays: ModelArrays

    @cached_property
    def _network(self) -> "Generator":
        return _generator(self.arrays, "cpu")

    def member(self, index: int) -> "Generator":
        return self._network.members()[index]


def _train_briefly(device: str, surveys: list["Survey"], monitor: Monitor) -> "Network":
    """The network of an untrained model. It is kept in memory only."""
    from texcore.jobs.inputs.texture_training import train_texture

    try:
        network = train_texture(
            surveys, TrainSettings(steps=BRIEF_STEPS, device=device), None, replace(monitor, should_stop=lambda: False)
        ).network
    except DownloadError as error:
        raise DownloadError(
            "This model has no network yet, and these tiles need one. Training it takes a descriptor (47 MB), which "
            "could not be fetched. Go online once and try again, choose the variation remix or keep, or train the "
            "model more with a file of weights as its descriptor."
        ) from error
    return network


def _texture(path: Path, device: str) -> "Texture":
    from texcore.materials.texture import Texture
    from texcore.synthesis.guide.trained import Trained

    arrays = read_arrays(path)
    if arrays.is_untrained:
        texture = Texture.of(surveys_of(arrays))
        texture.train_later = partial(_train_briefly, device)
        return texture
    if gpu_named(device) or not (funnels := stored_funnels(arrays)):
        network = _generator(arrays, device)
        return Texture.of(surveys_of(arrays, [member.surface for member in network.members()]), network)
    texture = Texture.of(surveys_of(arrays, [funnel.surface for funnel in funnels]))
    unbuilt = _Unbuilt(arrays._replace(example={}))
    texture.networks = [Trained(partial(unbuilt.member, index), funnel) for index, funnel in enumerate(funnels)]
    return texture


def _style(path: Path, device: str) -> "Style":
    from texcore.compute.device import choose_device
    from texcore.stylization.keyframes.style import NETWORK, KeyframeStyle
    from texcore.stylization.style import Style

    if read_info(path).network == NETWORK:
        _, info, weights, arrays = read_arrays(path)
        try:
            return Style(KeyframeStyle.unpack(weights, arrays, choose_device(device)), info)
        except ValueError as error:
            raise damaged(path) from error
    model = load_model(path, choose_device(device))
    if model.info.kind != "style":
        model = Model(model.info, cast("Generator", model.network).as_stylizer().eval())
    return Style(model)


def _painting(path: Path, device: str, monitor: Monitor) -> "Style":
    from texcore.compute.device import choose_device
    from texcore.jobs.inputs.painting import read_strokes
    from texcore.stylization.strokes.painting import unpack
    from texcore.stylization.style import Style

    named = Monitor(on_note=lambda text: monitor.note(Note(text).prefixed(path.name)))
    source = unpack(read_strokes(path, named), choose_device(device))
    assert source is not None
    return Style(source)


def _is_painting(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and path.is_file() and not is_model(path)


def names_keyframes(name: str) -> bool:
    return bool(name.strip()) and _located(name).is_dir()


def check_texture(path: Path) -> None:
    kind = read_info(path).kind
    if kind != "texture":
        use = "Use it with stylize" if kind == "style" else "Give it to optimize as the discriminator"
        raise ModelError(f"{path} is a {kind}, not a texture model. {use}, or train a texture.")


def reopen(path: Path, settings: TrainSettings) -> tuple[list["Survey"], Model | None]:
    """A model to train further. An untrained one gives only its surveys, and starts as a photo does."""
    from texcore.compute.device import choose_device

    check_texture(path)
    if (arrays := read_arrays(path)).is_untrained:
        return surveys_of(arrays), None
    model = build_model(arrays, choose_device(settings.device))
    if settings.network not in (names_for("texture")[0], model.info.network):
        raise InputError(f"This model is a {model.info.network}. Train from the photo to get another network.")
    return surveys_of(arrays, [member.surface for member in cast("Generator", model.network).members()]), model


def open_texture(path: str | Path, device: str = "auto") -> "Texture":
    path = _located(path)
    check_texture(path)
    return cache.TEXTURES.get((path, stamp(path), device), lambda _: _texture(path, device))


def open_style(name: str | Path, device: str = "auto", monitor: Monitor | None = None) -> "Style":
    """A ready style, a model or a painting."""
    path, remedy = _located(name), f"Give a painting, a style from train-style, or one of {', '.join(READY)}."
    if _is_painting(path):
        return cache.STYLES.get((path, stamp(path), device), partial(_painting, path, device), monitor)
    if not path.exists():
        raise ModelError(f"There is no style {name}. {remedy}")
    info = read_info(path)
    if info.kind != "style" and not (info.network in METHODS and METHODS[info.network].texture_paints):
        raise ModelError(f"{path} is a {info.kind} model, not a style. {remedy}")
    return cache.STYLES.get((path, stamp(path), device), lambda _: _style(path, device))


def load(path: str | Path, device: str = "auto") -> "Texture | Style":
    """Open a model file, a ready style by its name, or a painting. A `Texture` can `generate`, a `Style` `stylize`."""
    is_style = _is_painting(Path(path)) or read_info(_located(path)).kind == "style"
    return open_style(path, device) if is_style else open_texture(path, device)
