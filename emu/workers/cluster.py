"""Sending runs to a Dask cluster whose workers have emu installed, but cannot see the caller's files."""

import tempfile
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from emu.errors import InputError
from emu.results.result import Result
from emu.running import run
from emu.setup.loading import load
from emu.workers.inputs import Digests, Inputs
from emu.workers.pickling import packed, unpacked
from emu.workers.pool import Failure, Pool
from emu.workers.runner import Answers

CONNECT_S = 10

_thread = threading.local()


def run_on_cluster(address: str, runs: Sequence[tuple[Inputs, int]]) -> Answers:
    """Like `run_all`, for pairs of a scenario's inputs and a seed."""
    try:
        import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask; install it with: pip install "metro-emu[cluster]"') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler = {address}: no Dask scheduler answers there ({error})") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_S)
        except TimeoutError:
            raise InputError(f"scheduler = {address}: has no workers; start some with: dask worker {address}") from None
        # Each file is sent once, as a task of its own: scattered data would be lost with the worker that held it.
        paths = dict.fromkeys(path for inputs, _ in runs for path in inputs.files)
        contents = {path: client.submit(bytes, path.read_bytes()) for path in paths}
        numbers = {}
        for number, (inputs, seed) in enumerate(runs):
            files = {str(path): contents[path] for path in inputs.files}
            numbers[client.submit(_on_worker, packed(partial(_play, inputs, seed)), files, pure=False)] = number
        for future in dask.as_completed(numbers, loop=client.loop):
            try:
                answer = future.result()
            except Exception as error:
                answer = Failure("crash", f"the cluster could not run it: {type(error).__name__}: {error}")
            yield numbers[future], answer
            future.release()


def _on_worker(task: bytes, files: dict[str, bytes]) -> Result | Failure:
    """Lay the files out in a folder as they lie at the caller's, and run in a process of its own, as at home."""
    if not hasattr(_thread, "pool"):
        _thread.pool = Pool(1)  # its server ends by itself when this worker does
    pool: Pool = _thread.pool
    with tempfile.TemporaryDirectory(prefix="emu-") as folder:
        root = Path(folder).resolve()
        for name, content in files.items():
            _under(root, name).parent.mkdir(parents=True, exist_ok=True)
            _under(root, name).write_bytes(content)
        [(_, answer)] = pool.run([partial(_unpack_and_call, task, root)])
    if isinstance(answer, Failure):
        return Failure(answer.kind, answer.message.replace(str(root), ""), answer.frames.replace(str(root), ""))
    return replace(answer, notes=[note.replace(str(root), "") for note in answer.notes])


def _unpack_and_call(task: bytes, root: Path) -> Result:
    result: Result = unpacked(task)(root)
    return result


def _play(inputs: Inputs, seed: int, root: Path) -> Result:
    moved = {str(path): str(_under(root, str(path))) for path in inputs.files}

    def here(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: here(item) for key, item in value.items()}
        if isinstance(value, list):
            return [here(item) for item in value]
        return moved.get(value, value) if isinstance(value, str) else value

    scenario = load(here(inputs.keys), {"seed": seed}, plugins=inputs.classes)
    scenario._origin = replace(scenario._origin, label=inputs.name)
    for name, digest in Digests().packages(scenario).items():
        if digest != inputs.packages.get(name):
            raise InputError(f"a worker's copy of the package {name} differs from yours; install the same one on both")
    return run(scenario)


def _under(root: Path, name: str) -> Path:
    return root.joinpath(*Path(name).parts[1:])
