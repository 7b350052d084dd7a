"""One typed request and result for each task, and the function that runs it."""
