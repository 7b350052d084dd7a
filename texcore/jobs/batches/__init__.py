"""Many jobs from a folder or a manifest, here or on a cluster."""
