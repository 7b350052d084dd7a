"""A texture: one analysed example, or the two of a mix, with its network if it has one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from texcore.compute.filtering import resize
from texcore.compute.threads import both, one_thread_pool
from texcore.errors import InputError
from texcore.images.example import Example, filled
from texcore.materials.maps.from_height import complete_from_height
from texcore.materials.tiles import Tiles
from texcore.progress import Monitor
from texcore.settings import MapSettings, PictureSettings, TrainSettings
from texcore.synthesis.analysis.features import describe
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.guide.trained import Trained
from texcore.synthesis.rendering.bands import joined

if TYPE_CHECKING:
    from texcore.networks.interfaces import Generator, Network
    from texcore.synthesis.guide.windows import WindowedGenerator

_LEAST_SPREAD = 0.01
"""A map with a smaller standard deviation is flat, and not worth a channel of the network."""


def analyse(example: Example, settings: TrainSettings, monitor: Monitor) -> Survey:
    measure = partial(Survey.of, example, settings.train_scale, settings.lattice)
    survey, features = both(measure, partial(describe, example))
    survey.known_features = features
    if survey.lattice:
        monitor.note(survey.describe_lattice(), "routine")
    return with_surface(survey)


def with_surface(survey: Survey, names: Sequence[str] | None = None) -> Survey:
    """`survey` with the maps that a network draws beside the colour, so that it knows where the joints are.

    They are `names`, or else whichever of the example's height, roughness and opacity vary. A normal gives a height.
    Raises KeyError for a name that the example has no map for.
    """
    example, (colour, usable) = survey.example, survey.small
    maps: dict[str, np.ndarray] = {
        name: resize(filled(example.maps[name], example.usable), colour.shape[1::-1])
        for name in ("height", "normal", "roughness", "opacity")
        if name in example.maps and names != ()
    }
    if "normal" in maps and "height" not in maps:
        small = Example({"basecolor": colour, "normal": maps["normal"]}, {}, usable)
        maps["height"] = complete_from_height(small, MapSettings(), False).maps["height"]
    if names is None:
        names = [
            name for name in ("height", "roughness", "opacity") if name in maps and maps[name].std() > _LEAST_SPREAD
        ]
    return replace(survey, surface={name: maps[name][..., 0] for name in names})


class Texture:
    """What `texcore.load` returns for a texture model. Without a network, its tiles are drafts."""

    def __init__(self, survey: Survey, network: "Generator | None" = None, *, second: Survey | None = None) -> None:
        self.survey, self.surveys = survey, [survey, second] if second else [survey]
        self.networks: list[Trained | None] = [None] * len(self.surveys)
        self.train_later: Callable[[list[Survey], Monitor], Network] | None = None
        """Set for a model that was written without a network."""
        if network is not None:
            self.use(network)

    @classmethod
    def of(cls, surveys: list[Survey], network: "Generator | None" = None) -> "Texture":
        return cls(surveys[0], network, second=surveys[1] if len(surveys) > 1 else None)

    @property
    def generator(self) -> "WindowedGenerator | None":
        """The first source's network. This loads PyTorch."""
        self.need_network(Monitor())
        return self.networks[0].windowed if self.networks[0] else None

    def use(self, network: "Network") -> None:
        """Lay out tiles with `network` from now on."""
        self.networks = [Trained.of(member) for member in cast("Generator", network).members()]

    def need_network(self, monitor: Monitor) -> None:
        """If the model was written without a network, train one briefly, once, and say so."""
        if self.train_later:
            if not self.networks[0]:
                self.use(self.train_later(self.surveys, monitor))
            monitor.note(
                "The model has no trained network, so one was trained for a few seconds, and the file is as it was. "
                "Train the model more to keep one, and before you invent from it.",
                "notice",
            )

    @one_thread_pool()
    def generate(
        self,
        width: int,
        height: int,
        seed: int = 0,
        detail: bool = True,
        *,
        monitor: Monitor | None = None,
        **settings: Any,
    ) -> np.ndarray:
        """A seamless picture: float32 (height, width, 3), sRGB in 0..1, top row first.

        The keywords are those of `PictureSettings`, such as `scale`, `variation` and `mix_amount`.
        A `monitor` gets the notes.
        """
        if "size" in settings:
            raise InputError("generate takes the size as its width and height. Leave out the keyword size.")
        chosen = PictureSettings.checked(size=(width, height), seed=seed, detail=detail, **settings)
        tiles = Tiles(self.surveys, self.networks, chosen, None, monitor or Monitor(), chosen.only_level)
        if tiles.uses_network:
            self.need_network(monitor or Monitor())
        tile = tiles.draw(tiles.lay_out(seed, self.networks), tiles.derive_maps())
        return joined((band["basecolor"] for band in tile.bands), chosen.size)
