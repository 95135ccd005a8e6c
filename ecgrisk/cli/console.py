"""Messages, the study's log, progress, signals and exit statuses."""

import logging
import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import MemoryHandler
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

from ecgrisk._version import VERSION
from ecgrisk.errors import EcgriskError, InputError

if TYPE_CHECKING:
    from ecgrisk.study.job import JobLog

log = logging.getLogger("ecgrisk")


class _Stopped(BaseException):
    """A signal asked for the end."""


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        # sys.stderr is looked up each time, since a progress bar stands in for it.
        with suppress(OSError):
            print(prefix + printable(self.format(record)), file=sys.stderr, flush=True)


class _StudyLog(MemoryHandler):
    """Holds lines back until there is something to tell, so an idle run leaves no file."""

    folder: Path | None = None

    def shouldFlush(self, record: logging.LogRecord) -> bool:
        is_news = record.levelno != logging.INFO and record is not self.buffer[0]
        if self.target is None and is_news and self.folder:
            name = f"{time.strftime('%Y%m%dT%H%M%S')}-{socket.gethostname()}-{os.getpid()}.log"
            with suppress(OSError):
                self.folder.mkdir(exist_ok=True)
                file = logging.FileHandler(self.folder / name, encoding="utf-8", errors="replace")
                file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
                self.setTarget(file)
        return self.target is not None


class Console:
    def __init__(self, level: int) -> None:
        self._level = level
        self._study_log = _StudyLog(capacity=0)
        self.handlers = [_Terminal(level), self._study_log]

    def log_into(self, folder: Path) -> None:
        self._study_log.folder = folder

    @contextmanager
    def progress(self, total: int) -> Iterator[Callable[["JobLog"], None]]:
        """A bar on a terminal; otherwise a line for each recording."""
        log.debug("%d recordings to do", total)
        has_bar = self._level == logging.INFO and sys.stderr.isatty()
        done = 0
        with _bar(total, is_shown=has_bar) as advance:

            def show(job: "JobLog") -> None:
                nonlocal done
                done += 1
                parts = [f"{stage} {cpu_s:.3f} s" for stage, cpu_s in job.cpu_s.items()]
                parts += [f"{stage} failed" for stage in job.failures]
                line = f"[{done}/{total}] {job.recording_id}: {', '.join(parts) or 'up to date'}"
                log.log(logging.DEBUG if has_bar else logging.INFO, "%s", line)
                advance()

            yield show


@contextmanager
def _bar(total: int, *, is_shown: bool) -> Iterator[Callable[[], None]]:
    if not is_shown:
        yield lambda: None
        return
    from rich import console, progress

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    with progress.Progress(*columns, console=console.Console(stderr=True)) as bar:
        task = bar.add_task("Recordings", total=total)
        yield lambda: bar.advance(task)


def printable(text: str) -> str:
    """File names and cells may hold control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def _stop(number: int, frame: FrameType | None) -> None:
    raise _Stopped(number)


@contextmanager
def open_console(quiet: bool = False, verbose: bool = False) -> Iterator[Console]:
    """Run a command's body, turning whatever ends it into a message and an exit status."""
    console = Console(logging.DEBUG if verbose else logging.WARNING if quiet else logging.INFO)
    logging.raiseExceptions = False  # a log on a full disk is no second error
    log.setLevel(logging.DEBUG)
    log.addHandler(console.handlers[1])
    log.debug("ecgrisk %s: %s", VERSION, " ".join(sys.argv[1:]))
    log.addHandler(console.handlers[0])
    stoppers = [signal.SIGINT, signal.SIGTERM]
    stoppers += [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    previous = {number: signal.signal(number, _stop) for number in stoppers}
    try:
        yield console
    except _Stopped as stop:
        name = signal.Signals(stop.args[0]).name
        log.warning("stopped by %s; finished work is kept, and the same command resumes", name)
        sys.exit(128 + stop.args[0])
    except BrokenPipeError:
        raise  # click ends quietly, as `| head` expects
    except Exception as error:
        sys.exit(_report(error))
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for destination in console.handlers:
            log.removeHandler(destination)


def _report(error: Exception) -> int:
    if isinstance(error, EcgriskError):
        log.error("%s", error)
        return 2 if isinstance(error, InputError) else 1
    log.debug("traceback", exc_info=error)
    if isinstance(error, OSError) and error.filename:
        log.error("%s: %s", error.filename, error.strerror)
    else:
        log.error("internal error (%s: %s); -v shows where", type(error).__name__, error)
    return 1
