"""The steps that methods share: for a generator, a stylizer, or one picture's pixels."""
