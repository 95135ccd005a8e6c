"""Errors whose message is written for the user and needs no traceback."""


class EcgriskError(Exception):
    """Base of every error that ecgrisk raises on purpose."""


class InputError(EcgriskError):
    """A wrong call, config, manifest or outcomes file. Exit status 2."""


class RecordingError(EcgriskError):
    """One recording cannot be read. The message names the file and the cause."""
