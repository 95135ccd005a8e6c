"""Fanning recordings out to worker processes, each of which may die or hang on its own.

joblib's process pools give up every task when one worker dies. So joblib runs threads, and each
thread minds a process of its own.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from multiprocessing import Pipe

from ecgrisk.study.dossier import Dossier
from ecgrisk.study.files import StorageError, WriteError
from ecgrisk.study.sources import Source
from ecgrisk.study.work import Effort, Plan

log = logging.getLogger(__name__)

_START_UP_S = 30.0
# Reusing freed blocks is far cheaper than having the kernel map and zero new ones.
_KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
}


def default_jobs() -> int:
    """The CPUs that this job was given, by affinity, cgroup quota and SLURM's allocation."""
    from joblib import cpu_count

    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    cpus = int(cpu_count())
    return max(1, min(cpus, int(allocated))) if allocated.isdecimal() else cpus


class _WorkerLost(Exception):
    pass


class _Worker:
    def __init__(self, plan: Plan) -> None:
        self._unsent_plan: Plan | None = plan
        self.stage: str | None = None
        self._connection, theirs = Pipe()
        arguments = [str(theirs.fileno()), str(os.getpid())]
        # The parent's import path, so that a checkout in the working folder is not picked up.
        import_path = {"PYTHONPATH": os.pathsep.join(sys.path)}
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "ecgrisk.study.worker", *arguments],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**_KEEP_FREED_MEMORY, **os.environ, **import_path},
                # Its own group, so that Ctrl-C reaches only the parent, which ends the workers.
                process_group=0,
            )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def update(self, source: Source, timeout_s: float) -> Effort:
        self.stage = None
        try:
            if self._unsent_plan:
                self._connection.send(self._unsent_plan)
                self._unsent_plan = None
            self._connection.send(source)
            while self._connection.poll(timeout_s if self.stage else max(timeout_s, _START_UP_S)):
                match self._connection.recv():
                    case "stage", name:
                        self.stage = name
                    case "log", text:
                        log.debug("%s: %s", source.id, text)
                    case "error", error:
                        raise error
                    case "done", Effort() as effort:
                        return effort
        except (EOFError, OSError):
            raise _WorkerLost(self._cause_of_death()) from None
        self.kill()
        raise _WorkerLost(f"no result after {timeout_s:g} s (run.timeout_s), so it was stopped")

    def _cause_of_death(self) -> str:
        status = self._process.wait()
        if status >= 0:
            return f"its worker exited with status {status}"
        hint = ", perhaps for lack of memory" if -status == signal.SIGKILL else ""
        return f"its worker was killed by signal {-status} ({signal.strsignal(-status)}){hint}"

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()


class _Pool:
    def __init__(self, plan: Plan, timeout_s: float) -> None:
        self._plan, self._timeout_s = plan, timeout_s
        self._workers: dict[int, _Worker] = {}
        self._lock = threading.Lock()
        self._is_closed = False

    def _own_worker(self) -> _Worker:
        with self._lock:
            if self._is_closed:
                raise _WorkerLost("the run was stopped")
            worker = self._workers.get(threading.get_ident())
            if worker is None or not worker.is_alive:
                worker = self._workers[threading.get_ident()] = _Worker(self._plan)
            return worker

    def update(self, source: Source) -> Effort:
        worker = self._own_worker()
        try:
            return worker.update(source, self._timeout_s)
        except (_WorkerLost, WriteError) as error:
            if self._is_closed or isinstance(error, StorageError):
                raise
            return self._record_loss(source, worker.stage, f"{source.path}: {error}")

    def _record_loss(self, source: Source, stage: str | None, cause: str) -> Effort:
        """The stage that was running fails, and with it those that had not begun."""
        plan = self._plan
        dossier = Dossier(plan.study, source, plan.stages)
        lost = [name for name in plan.wanted if name == stage or plan.is_due(dossier, name)]
        for name in lost:
            dossier.note_failure(name, cause)
        try:
            dossier.save()
        except WriteError as error:
            log.debug("%s", error)
        return Effort(source.id, failures=dict.fromkeys(lost[:1], cause))

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for worker in self._workers.values():
            worker.kill()


def fan_out(
    plan: Plan,
    sources: Sequence[Source],
    *,
    jobs: int,
    timeout_s: float,
    on_done: Callable[[Effort], None],
) -> None:
    """Update each recording. However this ends, no worker is left."""
    from joblib import Parallel, delayed

    pool, reporting = _Pool(plan, timeout_s), threading.Lock()

    def update(source: Source) -> None:
        effort = pool.update(source)
        with reporting:
            on_done(effort)

    # Largest first, so that no worker is left alone with a long recording at the end.
    ordered = sorted(sources, key=lambda source: -source.size_bytes)
    try:
        Parallel(min(jobs, len(ordered)), backend="threading")(map(delayed(update), ordered))
    finally:
        pool.close()
