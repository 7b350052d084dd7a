"""The parts of demo.py. Each file says which Python runs it: the user's, the backend's or that of the bpy wheel."""
