"""A small SVG chart library.

Importing matplotlib takes as long as measuring a third of a day's ECG, and its SVG is several
times the size that a page may have. Styles are plain attributes, which every vector editor reads.
"""
