"""The parts of demo.py and check.py. They need only the standard library, or run in the bpy wheel."""
