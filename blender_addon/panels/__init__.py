"""The sidebar. Drawing reads what is already known, and never waits for the disk or the backend."""
