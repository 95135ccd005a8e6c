"""The study folder: its layout, keys, files and scheduling. It knows no marker."""
