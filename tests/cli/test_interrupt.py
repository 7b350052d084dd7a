import json
import os
import signal
import subprocess
from contextlib import contextmanager

import pytest

from tests.processes import PATIENCE, TEXCORE, until
from texcore.cli.display import Display, Interrupts
from texcore.errors import Cancelled
from texcore.networks.model_info import read_info
from texcore.progress import TRAINING, Progress

posix = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")


def test_presses_stop_then_cancel_then_leave():
    interrupts = Interrupts(Display(quiet=True))
    monitor = interrupts.monitor()
    monitor.report(Progress(TRAINING, 0.1))
    interrupts.press()
    assert monitor.should_stop() and not monitor.should_cancel()
    interrupts.press()
    with pytest.raises(Cancelled):
        monitor.check()
    with pytest.raises(KeyboardInterrupt):
        interrupts.press()


@pytest.mark.parametrize(("stage", "may_stop"), [("Writing", True), (TRAINING, False)])
def test_the_first_press_cancels_outside_training_and_in_a_batch(stage, may_stop):
    interrupts = Interrupts(Display(quiet=True), may_stop)
    monitor = interrupts.monitor()
    monitor.report(Progress(stage, 0.1))
    interrupts.press()
    assert monitor.should_cancel() and not monitor.should_stop()


@contextmanager
def training(photo, output):
    command = [*TEXCORE, "material", photo, "-o", output, "--seconds", "600", "--size", "64", "--json"]
    env = os.environ | {"TEXCORE_CHECKPOINT_SECONDS": "0"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=env) as process:
        try:
            assert any(line.startswith(TRAINING) for line in process.stderr)
            yield process
        finally:
            process.kill()


@posix
def test_sigterm_leaves_a_checkpoint_and_ctrl_c_keeps_the_model(gravel_photo, tmp_path):
    with training(gravel_photo, tmp_path) as process:
        until(lambda: list(tmp_path.glob(".gravel*.checkpoint")))
        process.terminate()
        assert process.wait(PATIENCE) == 128 + signal.SIGTERM
    assert [path.suffix for path in tmp_path.iterdir() if path.is_file()] == [".checkpoint"]

    with training(gravel_photo, tmp_path) as process:
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0 and "Traceback" not in err
    result = json.loads(out)
    assert any("Resumed" in note for note in result["notes"])
    assert read_info(tmp_path / result["model"]).steps >= 2
    assert (tmp_path / result["variants"][0]["maps"]["basecolor"]).exists()
