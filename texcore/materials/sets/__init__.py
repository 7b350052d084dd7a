"""Reading a set of maps: which file is which map."""
