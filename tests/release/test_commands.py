import signal

import pytest

from tests.release import conversation
from tests.release.offer import RELEASES, commands, lost, recorded, request_of
from texcore.cli.main import invoke

LINES = [(release, command) for release in RELEASES for command in recorded(release, "lines")]


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_keeps_its_flags_and_needs_no_new_one(release):
    then, now = recorded(release, "flags"), commands()
    assert not lost(then, now)
    assert not [(name, flag) for name in then for flag in now[name].keys() - then[name] if now[name][flag]["required"]]


@pytest.mark.parametrize(("release", "command"), LINES)
def test_a_command_line_asks_for_what_it_did(release, command):
    lines = recorded(release, "lines")[command]
    defaults = recorded(release, "requests")[command]["defaults"]
    for words, changed in {"": {}, **lines["taken"]}.items():
        assert not lost(defaults | changed, request_of([*lines["least"], *words.split()]), words)


def test_exit_statuses_error_codes_and_json(tmp_path):
    heard = conversation.with_commands(tmp_path)
    assert not [loss for release in RELEASES for loss in lost(recorded(release, "commands"), heard, release)]


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_signals_keep_their_exit_statuses(gravel_photo, tmp_path, monkeypatch, number, status):
    monkeypatch.setattr("texcore.cli.display.Display.show", lambda self, progress: signal.raise_signal(number))
    with pytest.raises(SystemExit) as ended:
        raise SystemExit(invoke(["material", str(gravel_photo), "-o", str(tmp_path), "--draft"]))
    assert ended.value.code == status
