"""Trains the networks that detect and class beats: `python -m training.beats`."""
