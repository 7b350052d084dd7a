collect_ignore = ["inside"]  # test_in_blender.py runs that folder with Blender's Python.
