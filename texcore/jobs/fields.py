"""How each field of a request is typed. The command line's options and a manifest's columns are made from this."""

import inspect
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from texcore.errors import InputError
from texcore.settings import Settings

SPELLINGS = {"objects": "object", "materials": "material", "object_styles": "object-style", "colour_pass": "pass"}
_NOT_TYPED = {"task", "live"}
_PAIRS = {"take": "rock_M.png=metallic", "animate": "strength=1:0,24:1"}

FieldShape = Literal["flag", "path", "integer", "number", "text", "size", "words", "names", "pairs"]
"""`words` is a list that splits its own text, `names` one whose items may hold commas, and `pairs` a mapping."""


@dataclass(frozen=True)
class TextField:
    name: str
    shape: FieldShape
    help: str
    required: bool
    default: Any
    choices: tuple[str, ...]
    lowest: float | None
    highest: float | None
    group: type[Settings]
    """The settings class that declares it."""

    @property
    def spelling(self) -> str:
        """Its option, without the leading dashes."""
        return SPELLINGS.get(self.name, self.name.replace("_", "-"))

    def gather(self, texts: list[str]) -> Any:
        """The value of a list or a mapping that was given piece by piece."""
        if self.shape == "words":
            return ",".join(texts)
        if self.shape != "pairs":
            return texts
        pairs = {}
        for text in texts:
            # A file's name may hold the sign, and so may a style's path.
            key, _, value = text.rpartition("=") if self.name == "take" else text.partition("=")
            if not key.strip() or not value.strip():
                example = _PAIRS.get(self.name, "Cube=great_wave")
                raise InputError(f"Wrong {self.spelling}: {text!r}. Write it like {example}.")
            pairs[key.strip()] = value.strip()
        return pairs


def _shape(schema: dict[str, Any]) -> FieldShape:
    if schema.get("format") == "path":
        return "path"
    if "prefixItems" in schema:
        return "size"
    shapes: dict[str, FieldShape] = {
        "boolean": "flag",
        "integer": "integer",
        "number": "number",
        "array": "words",
        "object": "pairs",
    }
    return shapes.get(schema.get("type", ""), "text")


def changed_values(request: Settings) -> dict[str, Any]:
    """What sets `request` apart from the default one, as JSON. A roughness counts once it is given, at any value."""
    values = request.model_dump(mode="json", exclude_defaults=True)
    given = getattr(request, "given_roughness", None)
    return values if given is None else values | {"roughness": given}


@cache
def text_fields(kind: type[Settings]) -> dict[str, TextField]:
    """The fields of `kind` that a user can type, by name."""
    fields = {}
    for name, whole in kind.model_json_schema()["properties"].items():
        if name in _NOT_TYPED:
            continue
        info, schema = kind.model_fields[name], whole.get("anyOf", [whole])[0]
        fields[name] = TextField(
            name=name,
            shape="names" if info.annotation == list[str] and not info.metadata else _shape(schema),
            help=" ".join((info.description or "").split()),
            required=info.is_required(),
            default=whole.get("default"),
            choices=tuple(str(choice) for choice in schema.get("enum", ())),
            lowest=schema.get("minimum", schema.get("exclusiveMinimum")),
            highest=schema.get("maximum"),
            group=next(base for base in kind.__mro__ if name in inspect.get_annotations(base)),
        )
    return fields
