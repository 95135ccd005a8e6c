"""MFER (ISO 22077-1): items that define a frame's layout, and frames of samples between them."""
