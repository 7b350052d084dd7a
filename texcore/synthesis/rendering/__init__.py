"""From a layout to the pixels of every map, in bands of rows."""
