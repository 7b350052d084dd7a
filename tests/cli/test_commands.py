import io
import json
import shutil
from pathlib import Path

from PIL import Image
from rich.console import Console

from texcore.cli.display import Display
from texcore.cli.main import invoke
from texcore.progress import Note, Progress
from texcore.stylization.ready import READY


def run(capsys, *arguments):
    assert invoke([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_train_generate_inspect(capsys, gravel_photo, tmp_path):
    model, tile = tmp_path / "m.safetensors", tmp_path / "tile.png"
    assert run(capsys, "train", gravel_photo, "-o", model, "--steps", 2)["steps"] == 2
    assert run(capsys, "generate", model, "-o", tile, "--size", "100x77")["size"] == [100, 77]
    assert Image.open(tile).size == (100, 77)
    assert invoke(["inspect", str(model)]) == 0
    assert "funnel" in capsys.readouterr().out


def test_awkward_names_are_printed_as_they_are(capsys, gravel_photo, tmp_path):
    photo = shutil.copy(gravel_photo, tmp_path / "砂利 [bold] 100% {0}.png")
    assert invoke(["material", str(photo), "-o", str(tmp_path / "[red]"), "--draft", "--size", "64"]) == 0
    folder = Path(capsys.readouterr().out.splitlines()[0].removeprefix("Seed 1: "))
    assert folder.is_relative_to(tmp_path / "[red]")
    assert (folder / "砂利 [bold] 100% {0}_basecolor.png").exists()


def test_styles_lists_the_ready_ones(capsys):
    assert {style["name"] for style in run(capsys, "styles")} == set(READY) and len(READY) == 9


def test_a_log_gets_a_line_for_each_stage_and_no_escape_codes():
    log = io.StringIO()
    with Display(console=Console(file=log, force_terminal=False)) as display:
        for step in range(100):
            display.show(Progress("Training", step / 100, 90 - step))
        display.show(Progress("Writing [maps]", 0.5))
    assert log.getvalue() == "Training: 0%, 1 min 30 s left\nWriting [maps]: 50%\n"


def test_a_terminal_gets_a_bar_with_the_time_left():
    screen = io.StringIO()
    with Display(console=Console(file=screen, force_terminal=True, force_interactive=True, _environ={})) as display:
        display.show(Progress("[red]brick", 0.25, 45))
    assert all(part in screen.getvalue() for part in ("[red]brick", "25%", "45 s left"))


def test_a_warning_stands_out_in_a_log_and_in_a_terminal():
    log, screen = io.StringIO(), io.StringIO()
    for console in (Console(file=log), Console(file=screen, force_terminal=True, color_system="standard", _environ={})):
        for note in (Note("How.", "routine"), "Plain.", Note("Poor.", "warning").prefixed("a.png")):
            Display(console=console).say(note)
    assert log.getvalue() == "How.\nPlain.\nWarning: a.png: Poor.\n"
    assert screen.getvalue() == "\x1b[2mHow.\x1b[0m\nPlain.\n\x1b[1;33mWarning: a.png: Poor.\x1b[0m\n"


def test_a_result_and_a_batch_give_the_kind_of_each_note(capsys, gravel_photo, tmp_path):
    (tmp_path / "in").mkdir()
    Image.open(gravel_photo).save(photo := tmp_path / "in" / "wall.jpg", icc_profile=b"damaged" * 40)
    small = ("-o", tmp_path / "out", "--draft", "--size", 32, "--variation", "scatter")
    for result in run(capsys, "inspect", photo), run(capsys, "batch", photo.parent, *small)["jobs"][0]:
        kinds = dict(zip(result["notes"], result["note_kinds"], strict=True))
        assert [kind for text, kind in kinds.items() if "Ignored the colour profile" in text] == ["warning"]
