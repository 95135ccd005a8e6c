"""Cardiac risk markers from Holter ECG recordings."""
