"""The far side of a `Pool`: a process that imports emu once, and then forks a child for each task.

A child starts in milliseconds and ends with its task, so memory cannot grow and a crash costs one task.
multiprocessing's own fork server would import the caller's script again, which an unguarded script does not survive.
"""

import gc
import multiprocessing
import os
import pickle
import re
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from math import inf
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from emu.errors import InputError, PolicyError
from emu.policy.blame import explained
from emu.running import run
from emu.workers.pickling import unpacked
from emu.workers.pool import Failure, Limits

POLL_S = 0.05
LINGER_S = 2

_REHEARSAL = {"network": {"topology": "tree"}, "catalog": {"titles": 1}, "workload": {"requests": 1}}


def serve() -> None:
    """Read tasks from stdin until it closes. Write to stdout any warnings of each, and then its answer."""
    tasks, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a plugin prints must not mix with the replies
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=replies.close)  # so that the caller notices at once if this process dies

    def reply(message: bytes) -> None:
        pickle.dump(message, replies)
        replies.flush()

    caller = os.getppid()
    with suppress(InputError, PolicyError):  # an installed plugin may be in its way, and the tasks will say so
        run(_REHEARSAL)  # imports the engine and the plugins and builds the schemas, once for all children
    gc.freeze()  # or each child's collector would walk, and so copy, all that was imported
    with suppress(EOFError, BrokenPipeError):
        while True:
            task, limits = pickle.load(tasks)
            reply(_supervise(task, limits, reply, caller))


def _supervise(task: bytes, limits: Limits, warn: Callable[[bytes], None], caller: int) -> bytes:
    """Run one task in a child, and return its pickled answer or failure."""
    context = multiprocessing.get_context("spawn") if sys.platform == "win32" else multiprocessing.get_context("fork")
    answers, childs_end = context.Pipe(duplex=False)
    child = context.Process(target=_perform, args=(task, childs_end))
    child.start()
    childs_end.close()
    deadline = time.monotonic() + (limits.time_s or inf)
    try:
        while os.getppid() == caller:
            alive, ready = child.is_alive(), answers.poll(POLL_S)
            if limits.memory_mb and _peak_mb(child.pid) > limits.memory_mb:
                return pickle.dumps(Failure("memory", f"needed more than the memory limit of {limits.memory_mb:g} MB"))
            if time.monotonic() > deadline:
                return pickle.dumps(Failure("time", f"took longer than the time limit of {limits.time_s:g} s"))
            if ready:
                with suppress(EOFError, OSError):
                    final, message = answers.recv()
                    if final:
                        return bytes(message)
                    warn(message)
                    continue
                child.join(POLL_S)
            if not alive:
                return pickle.dumps(Failure("crash", _ending(child.exitcode or 0)))
        raise EOFError
    finally:
        child.kill()
        child.join()
        child.close()
        answers.close()


def _peak_mb(pid: int | None) -> float:
    """The most memory that a process has held, where Linux's /proc tells. An rlimit would count what is never used."""
    with suppress(OSError):
        if found := re.search(rb"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_bytes()):
            return int(found[1]) * 1024 / 1e6
    return 0


def _ending(code: int) -> str:
    if code >= 0:
        return f"its process exited with code {code} before it had an answer"
    return f"its process was ended by signal {-code} ({signal.strsignal(-code)})"


def _perform(task: bytes, answers: Connection) -> None:
    warnings.showwarning = lambda message, *_, **__: answers.send((False, pickle.dumps(UserWarning(str(message)))))
    np.random.seed()  # as in a process of its own; Python reseeds its `random` itself
    try:
        answer = pickle.dumps(unpacked(task)())
    except BaseException as error:
        answer = pickle.dumps(_failure(error))
    gc.collect()  # closes any file that a plugin left open, before this process is killed
    sys.stdout.flush()
    sys.stderr.flush()
    answers.send((True, answer))
    time.sleep(LINGER_S)  # until the server has read this process's peak memory, and ends it


def _failure(error: BaseException) -> Failure:
    if isinstance(error, InputError):
        return Failure("input", str(error))
    if isinstance(error, PolicyError):
        return Failure("policy", str(error), explained(error).removesuffix(str(error)))
    frames = "".join(["Traceback (most recent call last):\n", *traceback.format_tb(error.__traceback__)])
    return Failure("crash", f"{type(error).__name__}: {error}", frames)


if __name__ == "__main__":
    serve()
