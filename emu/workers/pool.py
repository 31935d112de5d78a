"""Calling functions in parallel, in other processes, so that none can harm the caller or another."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from emu.errors import InputError
from emu.workers.messages import Failure, Limits
from emu.workers.pickling import packed

__all__ = ["Failure", "Limits", "Pool"]

T = TypeVar("T")

ENDING_S = 5


class Pool:
    """Up to `size` tasks at a time: by default one a core. Leaving the `with` block ends every process at once.

    What tasks print goes to stderr, or nowhere if `quiet`. `hash_seed` fixes the order of their sets.
    """

    def __init__(self, size: int | None = None, *, quiet: bool = False, hash_seed: int | None = None) -> None:
        if size is not None and size < 1:
            raise InputError(f"jobs = {size}: should be 1 or more")
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._size, self._quiet = size or cores or 1, quiet
        self._environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(_search_path())}
        if hash_seed is not None:
            self._environment["PYTHONHASHSEED"] = str(hash_seed)
        self._start_method = start_method()
        self._servers: dict[subprocess.Popen[bytes], int | None] = {}  # each with the number of its task
        self._replies: SimpleQueue[tuple[subprocess.Popen[bytes], bytes | None]] = SimpleQueue()
        self._warned: set[str] = set()

    def __enter__(self) -> Self:
        self._start()  # it takes a second, which the caller may have other use for
        return self

    def __exit__(self, *_: object) -> None:
        for server in list(self._servers):
            self._end(server)

    def run(self, tasks: Iterable[Callable[[], T]], limits: Limits | None = None) -> Iterator[tuple[int, T | Failure]]:
        """Yield each task's position with its answer or failure, as it finishes. Take them all before the next call."""
        for number, task in enumerate(tasks):
            message = packed(task), limits or Limits()
            if self._busy() == self._size:
                yield self._next_answer()
            idle = (server for server, held in self._servers.items() if held is None and server.poll() is None)
            server = next(idle, None) or self._start()
            self._servers[server] = number
            assert server.stdin is not None
            with suppress(OSError):  # `_listen` reports a server that has died
                pickle.dump(message, server.stdin)
                server.stdin.flush()
        while self._busy():
            yield self._next_answer()

    def _busy(self) -> int:
        return sum(number is not None for number in self._servers.values())

    def _next_answer(self) -> tuple[int, Any]:
        while True:
            server, reply = self._replies.get()
            number = self._servers[server]
            answer = Failure("crash", "its worker was killed") if reply is None else pickle.loads(reply)
            if isinstance(answer, Warning):
                if str(answer) not in self._warned and not self._quiet:
                    self._warned.add(str(answer))
                    warnings.warn(answer, stacklevel=2)
                continue
            self._servers[server] = None
            if reply is None:
                self._end(server)
            if number is not None:
                return number, answer

    def _start(self) -> "subprocess.Popen[bytes]":
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "emu.workers.server", self._start_method],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if self._quiet else None,
            env=self._environment,
            start_new_session=True,  # Ctrl-C reaches only the caller, who ends the server with all that it started
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
        )
        self._servers[server] = None
        threading.Thread(target=self._listen, args=(server,), daemon=True).start()
        return server

    def _listen(self, server: "subprocess.Popen[bytes]") -> None:
        assert server.stdout is not None
        with server.stdout, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put((server, pickle.load(server.stdout)))
        self._replies.put((server, None))

    def _end(self, server: "subprocess.Popen[bytes]") -> None:
        del self._servers[server]
        assert server.stdin is not None
        if sys.platform != "win32" and hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(server.pid, signal.SIGKILL)
        with suppress(OSError):
            server.stdin.close()  # where there are no process groups, this makes the server end its worker
        with suppress(subprocess.TimeoutExpired):
            server.wait(ENDING_S)
        server.kill()
        server.wait()


def start_method() -> str:
    """Only Linux forks. Windows cannot, and on macOS a forked process may crash in the system's libraries."""
    can_fork = sys.platform == "linux" and hasattr(os, "fork")
    method = os.environ.get("EMU_START_METHOD") or ("fork" if can_fork else "spawn")
    if method != "spawn" and not (method == "fork" and can_fork):
        raise InputError(f"the environment variable EMU_START_METHOD is {method}; it should be spawn, or fork on Linux")
    return method


def _search_path() -> list[str]:
    return [str(folder) or os.curdir for folder in sys.path]
