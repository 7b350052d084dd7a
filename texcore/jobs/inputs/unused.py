"""Saying so when a setting can have no effect on the source that was given.

Settings are taken by their group, so a field that is added to one is covered. One at its default is never named,
since the panel sends them all.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from texcore.progress import Monitor
from texcore.settings import PhotoSettings, Settings, TileSettings, TrainSettings

if TYPE_CHECKING:
    from texcore.synthesis.analysis.survey import Survey

PREPARATION = tuple(PhotoSettings.model_fields)
"""What a model has fixed, along with its example."""
ANALYSIS = ("train_scale",)
TRAINING = tuple(
    name for name in TrainSettings.model_fields if name not in (*TileSettings.model_fields, *ANALYSIS, "mix")
)

_DERIVING = {
    "relief": ("normal",),
    "invert_height": ("height", "normal"),
    "roughness": ("roughness",),
    "invert_roughness": ("roughness",),
    "occlusion": ("ao",),
}
"""A setting of the derived maps -> the maps, any of which leaves it nothing to do."""


def defaults(request: Settings, names: Iterable[str]) -> dict[str, Any]:
    """Those of `names` that `request` has, each with its default."""
    fields = type(request).model_fields
    return {name: fields[name].get_default(call_default_factory=True) for name in names if name in fields}


def note_ignored(request: Settings, names: Iterable[str], reason: str, monitor: Monitor) -> None:
    """Name those of `names` that the user has set."""
    changed = [name for name, default in defaults(request, names).items() if getattr(request, name) != default]
    flags = [f"--{'no-' * (getattr(request, name) is False)}{name.replace('_', '-')}" for name in changed]
    if flags:
        subject = f"{flags[0]} has" if len(flags) == 1 else f"{', '.join(flags[:-1])} and {flags[-1]} have"
        monitor.note(f"{subject} no effect, because {reason}.")


def note_unused(
    request: Settings, surveys: list["Survey"], monitor: Monitor, *, from_model: bool, trained: bool
) -> None:
    """For a job on these sources. With `trained`, the job trains a network."""
    own_maps = set.intersection(*(set(survey.example.maps) for survey in surveys))
    if len(surveys) == 1:
        note_ignored(request, ["mix_amount", "mix_layers"], "there is no second source to --mix", monitor)
    elif getattr(request, "mix_mask", None):
        note_ignored(request, ["mix_amount"], "the mask says how much is covered", monitor)
    if from_model:
        unused = (*PREPARATION, *ANALYSIS)
        note_ignored(request, unused, "a model keeps its example as it was. Start from the photo to change it", monitor)
    if not trained:
        note_ignored(request, (*TRAINING, "model"), "no network is trained in this job", monitor)
    if getattr(request, "detail", True):  # Without it, the normal and the occlusion are always derived.
        for name, maps in _DERIVING.items():
            if own := next((role for role in maps if role in own_maps), None):
                note_ignored(request, [name], f"the source has its own {own} map", monitor)
        if {"height", "normal", "roughness", "ao"} <= own_maps:
            note_ignored(request, ["derive"], "the source has every map that could be derived", monitor)
    if not getattr(request, "reroll", None):
        note_ignored(request, ["reroll_seed"], "there is no --reroll mask", monitor)
