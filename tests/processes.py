"""Running the product as a user does, and waiting for other processes."""

import os
import subprocess
import sys
import time

import psutil

TEXCORE = [sys.executable, "-m", "texcore"]
PATIENCE = 120


def texcore(*arguments, env=None, prefix=(), **options):
    command = [*prefix, *TEXCORE, *map(str, arguments)]
    env = os.environ | (env or {})
    return subprocess.run(command, capture_output=True, text=True, env=env, timeout=PATIENCE, check=False, **options)


def until(condition):
    """The first true value of `condition()`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_tree(pid):
    try:
        parent = psutil.Process(pid)
        family = [parent, *parent.children(recursive=True)]
    except psutil.NoSuchProcess:
        return
    for process in family:
        if not gone(process):
            process.kill()
