"""From a signal to a table of beats: detection, quality, classes, rhythm and wave marks."""
