"""What release 0.1.0 offered is still offered, and what it stored still opens. Additions pass.

record.py wrote the fixtures with the release itself. If a test here fails, mend the code: never the fixture.
"""

collect_ignore = ["inside"]  # test_addon.py runs that folder with Blender's Python.
