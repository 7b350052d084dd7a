"""What the tasks load: models, examples, paintings and content pictures."""
