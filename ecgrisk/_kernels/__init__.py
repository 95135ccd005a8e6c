"""Compiled from cython_ext/. Kernels trust their arguments: wrappers do the checking."""
