import pytest

from tests.materials.sets.made import COLOUR, NORMAL, ROUGH, read, write
from texcore import MaterialRequest, Monitor
from texcore.images.example import Example
from texcore.jobs.fields import text_fields
from texcore.jobs.inputs.unused import note_unused
from texcore.settings import PhotoSettings
from texcore.synthesis.analysis.survey import Survey

SET = Example({"basecolor": COLOUR, "roughness": ROUGH}, {"basecolor": 8, "roughness": 8})
OTHER = {"corners": "0,0,9,0,9,9,0,9", "take": "a=skip"}


def notes(from_model=False, trained=True, **settings):
    monitor = Monitor()
    request = MaterialRequest.checked(source="a", output="b", **settings)
    note_unused(request, [Survey(SET, (8, 8), 1, [])], monitor, from_model=from_model, trained=trained)
    return " ".join(monitor.notes)


@pytest.mark.parametrize("field", text_fields(PhotoSettings).values(), ids=lambda field: field.name)
def test_every_setting_of_preparation_is_named_with_a_model(field):
    value = next((choice for choice in field.choices if choice != field.default), OTHER.get(field.name, "1"))
    settings = {field.name: not field.default if field.shape == "flag" else value}
    assert f"{field.spelling} has no effect" in notes(from_model=True, **settings) and not notes(**settings)


def test_training_and_deriving_that_do_not_happen():
    assert "--seconds and --steps have no effect" in notes(trained=False, steps=5, seconds=3, device="cpu")
    assert notes(roughness=0.2, relief=2) == "--roughness has no effect, because the source has its own roughness map."
    assert not notes(roughness=0.2, detail=False) and not notes(from_model=True, trained=False, even_lighting="auto")


@pytest.mark.parametrize(
    "setting", [{"alpha": "height"}, {"pick": "8k"}, {"take": "b=ao"}, {"normal_format": "directx"}]
)
def test_settings_of_a_set_that_find_nothing_to_act_on(tmp_path, setting):
    write(tmp_path, {"a_col.png": COLOUR, "a_nor_gl.png": NORMAL})
    for source in (tmp_path, tmp_path / "a_col.png"):
        (line,) = (line for line in read(source, **setting)[1].splitlines() if "no effect" in line)
        assert line.startswith(f"--{next(iter(setting)).replace('_', '-')}")
