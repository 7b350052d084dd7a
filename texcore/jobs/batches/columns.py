"""Which setting each column of a manifest holds.

A manifest may have columns of its own, which are ignored. One that ran must go on running when a setting of that name,
or of a like one, is added. So only the settings of the first release are held to strictly.
"""

import difflib
import re
import unicodedata
from collections.abc import Callable
from functools import cache

from texcore.jobs.fields import text_fields
from texcore.jobs.requests import MaterialRequest, StylizeRequest

KINDS: dict[str, type[MaterialRequest | StylizeRequest]] = {"material": MaterialRequest, "stylize": StylizeRequest}
_SOURCE_NAMES = ("image", "photo", "example", "input", "file", "path")
_FIRST_RELEASE = """
    task device size detail scale lattice share_borders reroll reroll_seed seconds steps seed recipe descriptor layers
    batch diversity norm normalise_gradients content network train_scale normal_format even_lighting corners ignore
    relief invert_height roughness invert_roughness occlusion format source output name seeds draft train_more model
    strength stroke_size keep_colours noise_scale wrap view_transform look exposure gamma display ocio_config layer
    colour_pass objects materials object_styles depth_fade outlines temporal cuts style
"""
STRICT = frozenset(_FIRST_RELEASE.split())
"""Never to be added to."""


def _key(title: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", title).casefold()).replace("color", "colour")


@cache
def columns() -> dict[str, str]:
    """A title, without its case and separators -> its setting."""
    fields = [field for kind in KINDS.values() for field in text_fields(kind).values()]
    return {"task": "task"} | {_key(title): field.name for field in fields for title in (field.name, field.spelling)}


def settings_of(header: list[str]) -> list[str | None]:
    """The setting under each title. The first title that could mean the source does, unless one says `source`."""
    keys = [_key(title) for title in header]
    source = next((key for key in ("source", *_SOURCE_NAMES) if key in keys), None)
    names = ["source" if key == source else columns().get(key) for key in keys]
    return [name if name in STRICT or names.count(name) == 1 else None for name in names]


def header_score(header: list[str]) -> int:
    names = settings_of(header)
    return sum(name in STRICT for name in names) if "source" in names else 0


def check_header(header: list[str], on_note: Callable[[str], None]) -> None:
    """Raises ValueError."""
    names, known = settings_of(header), columns()
    strict = [key for key, name in known.items() if name in STRICT]
    for title, name in zip(header, names, strict=True):
        if name and names.count(name) > 1:
            raise ValueError(f"two columns are called {title!r}. Remove one")
        if not title or name:
            continue
        if _key(title) in known:
            on_note(f"Two columns are called {title!r}, so both are ignored. Remove one to use it as a setting.")
        elif close := difflib.get_close_matches(_key(title), strict, 1, cutoff=0.8):
            raise ValueError(f"the column {title!r} is not a setting. Rename it, perhaps to {known[close[0]]}")
        elif close := difflib.get_close_matches(_key(title), known, 1, cutoff=0.8):
            on_note(
                f"The column {title!r} is not a setting, so it is ignored. If it means {known[close[0]]}, rename it."
            )
        else:
            on_note(f"The column {title!r} is not a setting, so it is ignored.")
