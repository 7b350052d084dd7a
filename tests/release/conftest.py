"""What each release offered is still offered, and what it stored still opens. Additions pass.

record.py wrote the fixtures with each release itself. If a test here fails, mend the code: never the fixture.
"""

collect_ignore = ["inside"]  # test_addon.py runs that folder with Blender's Python.
