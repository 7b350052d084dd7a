"""The panel's settings are the backend's."""

import pytest
from texcore_server import PROTOCOL

from blender_addon.core import client, fields
from texcore.errors import InputError
from texcore.jobs.requests import MaterialRequest, OptimizeRequest, StylizeRequest, TrainStyleRequest
from texcore.settings import ViewSettings

EVERYWHERE = {"task", "source", "output", "device"}
PANELS = [
    # With each table, the fields that buttons, lists or the scene give.
    (
        MaterialRequest,
        fields.MATERIAL,
        {"name", "seeds", "draft", "train_more", "model", "live", "preset"}
        | {"sketch", "mix_amount", "mix_mask", "mix_layers"},  # Each material has its own.
    ),
    (TrainStyleRequest, fields.STYLE_TRAINING, {"frames", *ViewSettings.model_fields}),
    (OptimizeRequest, fields.OPTIMIZE, set()),
    (
        StylizeRequest,
        fields.STYLIZE,
        {"style", "objects", "materials", "object_styles", "animate"}
        | {"view_transform", "look", "exposure", "gamma", "white_balance", "curves", "display", "ocio_config"},
    ),
]
EACH = [pytest.param(kind, f, id=f"{kind.__name__}.{f.name}") for kind, table, _ in PANELS for f in table]


def accepts(kind, name, value):
    try:
        kind.checked(source="a", output="b", **({"style": "c"} if kind is StylizeRequest else {}), **{name: value})
    except InputError:
        return False
    return True


def choices(schema):
    return schema.get("enum") or [value for option in schema.get("anyOf", []) for value in choices(option)]


@pytest.mark.parametrize(("kind", "table", "elsewhere"), PANELS)
def test_every_setting_is_in_the_panel_once(kind, table, elsewhere):
    assert sorted([field.name for field in table] + list(elsewhere | EVERYWHERE)) == sorted(kind.model_fields)


@pytest.mark.parametrize(("kind", "field"), EACH)
def test_defaults_agree(kind, field):
    theirs = kind.model_fields[field.name].default
    if (kind, field.name) == (MaterialRequest, "scale"):
        # An artist's phone photo is far larger than the tile.
        assert (field.unset, field.default) == ("fit", theirs)
    elif (field.optional and not field.ticks) or field.default in ("", "recipe"):
        assert theirs in (None, [])
    else:
        assert field.default == theirs
    if field.optional:
        assert accepts(kind, field.name, field.default)


@pytest.mark.parametrize(("kind", "field"), [each for each in EACH if each.values[1].range or each.values[1].choices])
def test_ranges_and_choices_agree(kind, field):
    if field.choices:
        offered = [value for value, _, _ in field.choices if value != "recipe"]
        assert sorted(offered) == sorted(choices(kind.model_json_schema()["properties"][field.name]))
        return
    low, high = field.range
    step = 1 if isinstance(field.default, int) or field.name == "size" else 0.001
    if field.name == "depth_fade":
        assert accepts(kind, field.name, [low, high])
        return
    for inside, outside in ((low, low - step), (high, high + step)):
        shaped = (lambda side: (side, 16)) if field.name == "size" else (lambda value: value)
        assert accepts(kind, field.name, shaped(inside))
        assert not accepts(kind, field.name, shaped(outside))


def test_the_protocol_agrees():
    assert client.PROTOCOL == PROTOCOL
