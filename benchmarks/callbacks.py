"""How long the add-on holds Blender's window: every draw, poll, operator and timer turn of the walkthrough.

    python -m benchmarks.callbacks --photo PHOTO --python .venv/bin/python --solid

All panels are open. Wall time includes waiting for a core while the backend trains. Own time is the thread's.
"""

import argparse
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from benchmarks import window
from benchmarks.walkthrough import Tour
from benchmarks.window import Script, press, wait

_times: dict[str, list[tuple[float, float]]] = defaultdict(list)


def _timed(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    wall, own = time.perf_counter(), time.thread_time()
    try:
        return function(*arguments)
    finally:
        _times[name].append((1000 * (time.perf_counter() - wall), 1000 * (time.thread_time() - own)))


def _measure(kind: Any) -> None:
    """Blender counts a method's arguments, so each wrapper spells them out."""
    name = kind.__name__.removeprefix("TEXCORE_")
    draw, execute, poll = (getattr(kind, method, None) for method in ("draw", "execute", "poll"))
    if draw:
        kind.draw = lambda self, context: _timed(f"draw {name}", draw, self, context)
    if execute:
        kind.execute = lambda self, context: _timed(f"execute {name}", execute, self, context)
    if poll:
        kind.poll = classmethod(lambda cls, context: _timed("poll (all)", poll, context))


def _report() -> None:
    print("\n| Callback | Calls | Median, ms | Longest, ms | Longest own time, ms | Over 50 ms |\n" + "|---" * 6 + "|")
    for name, calls in sorted(_times.items(), key=lambda item: -max(item[1])[0]):
        wall, own = zip(*calls, strict=True)
        over = sum(one > 50 for one in wall)
        print(f"| {name} | {len(calls)} | {statistics.median(wall):.1f} | {max(wall):.0f} | {max(own):.0f} | {over} |")


def inside(arguments: argparse.Namespace) -> Script:
    import bpy

    def look(name: str) -> Script:
        tour.addon.watch.redraw()
        return wait(1)

    tour = Tour(arguments, look)
    yield from tour.install()
    addon, beat = tour.addon, tour.addon.watch.beat
    for kind in addon.registration.CLASSES:
        if issubclass(kind, bpy.types.Panel | bpy.types.Operator):
            _measure(kind)
    addon.watch.beat = lambda: _timed(
        f"timer, {task.activity.title if (task := addon.tasks.current) else 'idle'}", beat
    )
    window.unfold(addon, None)
    yield from tour.set_up()
    yield from tour.material()
    yield from tour.pointing(fold=False)
    yield from tour.mixing(fold=False)
    yield from tour.variants(fold=False)
    yield from tour.stylize(fold=False)
    press(bpy.ops.texcore.copy_diagnostics)
    _report()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    window.add_arguments(parser)
    sys.exit(window.launch("callbacks", parser.parse_args()))


if __name__ == "__main__":
    main()
