"""Running recordings in joblib's worker processes, each of which may die or hang on its own.

`joblib.Parallel` gives up every task when one worker dies, and runs a single job in the calling
process. So each worker here is a joblib (loky) executor of one process.

On Linux a worker is forked, so that it shares its parent's imports. The parent's other threads only
serve other workers' queues and the progress bar, whose locks a worker never takes.
"""

import ctypes
import gc
import logging
import os
import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from multiprocessing import Pipe, get_context, resource_tracker
from multiprocessing.connection import Connection
from typing import Any

from ecgrisk.signal.spill import Spill
from ecgrisk.study.files import StorageError, WriteError
from ecgrisk.study.job import Job, JobLog, Plan
from ecgrisk.study.sources import Source
from ecgrisk.study.startup import keep_freed_memory, keep_pandas_out, prepare_process

log = logging.getLogger(__name__)

_TICK_S = 0.25
_START_UP_S = 30.0
_PR_SET_PDEATHSIG = 1
_FORKS = sys.platform == "linux"
"""The system libraries of macOS do not survive a fork."""
_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGHUP)

_plan: Plan
"""In a worker. It is given once, so that no message is too long for a dead worker's pipe."""
_sender: Connection
"""In a worker. A message is a stage that starts, or a line for the log, beside None."""


def default_jobs() -> int:
    """The CPUs that this job was given, by affinity, cgroup quota and SLURM's allocation."""
    from joblib import cpu_count

    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    cpus = int(cpu_count())
    return max(1, min(cpus, int(allocated))) if allocated.isdecimal() else cpus


def run_jobs(
    plan: Plan,
    sources: Sequence[Source],
    *,
    jobs: int,
    timeout_s: float,
    on_done: Callable[[JobLog], None],
) -> None:
    """Update each recording. However this ends, no worker is left."""
    # joblib warns when it renews a worker whose memory has grown, which harms nothing.
    warnings.filterwarnings("ignore", module="joblib")
    # Largest first, so that no worker is left alone with a long recording at the end.
    waiting = sorted(sources, key=lambda source: -source.size_bytes)[::-1]
    workers = [_Worker(plan) for _ in range(min(jobs, len(waiting)))]
    try:
        while waiting or any(worker.source for worker in workers):
            started_s = time.monotonic()
            for worker in workers:
                if waiting and not worker.source:
                    worker.start(waiting.pop())
            wait([w.future for w in workers if w.source], _TICK_S, FIRST_COMPLETED)
            # A tick that took far longer was suspended, which does not count against a stage.
            elapsed_s = min(time.monotonic() - started_s, 2 * _TICK_S)
            for worker in workers:
                if done := worker.check(elapsed_s, timeout_s):
                    on_done(done)
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._executor: Any = None
        self.source: Source | None = None

    def start(self, source: Source) -> None:
        from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

        if self._executor is None:
            self._messages, sender = Pipe(duplex=False)
            self._executor = ProcessPoolExecutor(
                1,
                context=get_context("fork") if _FORKS else None,
                initializer=_prepare_worker,
                initargs=(self._plan, sender, os.getpid()),
            )
            if not _FORKS:
                resource_tracker.ensure_running()  # its first start would unblock signals
        # A new worker inherits the mask, so Ctrl-C reaches only the parent, which ends it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, *_ENDING_SIGNALS])
        try:
            self.future: Future[JobLog] = self._executor.submit(_run_job, source)
        except BrokenProcessPool:  # it died between two recordings
            self.stop()
            self.start(source)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self.source, self._stage, self._stage_s = source, None, 0.0

    def check(self, elapsed_s: float, timeout_s: float) -> JobLog | None:
        """What it did, once its recording is finished or lost."""
        from joblib.externals.loky import BrokenProcessPool

        if (source := self.source) is None:
            return None
        is_over = self.future.done()
        self._stage_s += elapsed_s
        while self._messages.poll():
            stage, text = self._messages.recv()
            if stage:
                self._stage, self._stage_s = stage, 0.0
            else:
                log.debug("%s: %s", source.id, text)
        if not is_over and self._stage_s < max(timeout_s, 0 if self._stage else _START_UP_S):
            return None
        self.source = None
        try:
            return self.future.result(timeout=0)
        except TimeoutError:
            cause = f"no result after {timeout_s:g} s (run.timeout_s), so it was stopped"
        except BrokenProcessPool as error:
            cause = _cause_of_death(error)
        except StorageError:
            raise
        except WriteError as error:
            cause = str(error)
        self.stop()
        return Job(self._plan, source).abandon(self._stage, f"{source.path}: {cause}")

    def stop(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None


def _cause_of_death(error: Exception) -> str:
    """joblib gives the exit code only in its message, as in {SIGKILL(-9)}."""
    log.debug("%s", error, exc_info=error.__cause__)
    found = re.search(r"\((-?\d+)\)}", str(error))
    if not found:
        return "its worker died"
    if (status := int(found[1])) >= 0:
        return f"its worker exited with status {status}"
    hint = ", perhaps for lack of memory" if -status == signal.SIGKILL else ""
    return f"its worker was killed by signal {-status} ({signal.strsignal(-status)}){hint}"


class _ToParent(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _sender.send((None, self.format(record)))


def _prepare_worker(plan: Plan, sender: Connection, parent_pid: int) -> None:
    """Send its log to the parent, and have it die with the parent."""
    global _plan, _sender
    _plan, _sender = plan, sender
    _leave_parents_console()
    gc.freeze()  # A collection would copy every page that it shares with its parent.
    prepare_process()
    keep_pandas_out()
    keep_freed_memory()
    logging.getLogger().addHandler(_ToParent())
    logging.getLogger("ecgrisk").setLevel(logging.DEBUG)
    logging.captureWarnings(True)
    Spill.reuses_files = True
    if sys.platform == "linux":  # the kernel's signal also ends a worker that is stuck
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=partial(_watch, parent_pid), daemon=True).start()


def _leave_parents_console() -> None:
    """Undo what a fork inherits: the handlers of the log and of signals, and the bar's streams."""
    for logger in (logging.getLogger(), logging.getLogger("ecgrisk")):
        logger.handlers.clear()
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
    for number in _ENDING_SIGNALS:
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _ENDING_SIGNALS)


def _watch(parent_pid: int) -> None:
    while os.getppid() == parent_pid:
        time.sleep(2 * _TICK_S)
    os._exit(1)


def _run_job(source: Source) -> JobLog:
    done = Job(_plan, source).run(lambda stage: _sender.send((stage, None)))
    gc.collect()
    gc.freeze()  # What outlives a recording is mostly imports, which need no second visit.
    return done
