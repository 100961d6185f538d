"""One peer's worker. `xtask/src/bench/worker.rs` describes the requests that it answers."""

import gc
import importlib
import itertools
import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from . import exchange, libraries, pool
from .case import Call, Calls, Case


class Worker:
    """Holds the calls of the current row. Each public method answers the request of its name."""

    def __init__(self, library: str, threads: int, cache: Path) -> None:
        self._library = library
        self._threads = threads
        self._cache = cache
        self._calls: Calls = {}
        self._first_results: dict[str, Any] = {}
        self._folder = Path()

    def version(self) -> str:
        return libraries.start(self._library, self._threads)

    def prepare(
        self, family: str, work: dict[str, Any], folder: str, inputs: dict[str, Any]
    ) -> list[str]:
        self._calls, self._first_results, self._folder = {}, {}, Path(folder)
        gc.collect()
        pairs = zip(inputs["inputs"], work["inputs"], strict=True)
        case = Case(
            op=work["op"],
            inputs=[exchange.read(file, spec.get("permute")) for file, spec in pairs],
            weights={name: exchange.read(file) for name, file in inputs["weights"].items()},
            params=work.get("params", {}),
            threads=self._threads,
            folder=self._folder,
            cache=self._cache,
        )
        module = importlib.import_module(f"peers.{'pool' if case.op in pool.OPS else family}")
        self._calls = getattr(module, f"with_{self._library}")(case)
        if self._calls:
            case.reject_unread_params()
        # The first call compiles, plans and packs, so it must not be timed.
        self._first_results = {name: call.run() for name, call in self._calls.items()}
        return list(self._calls)

    def time(self, variant: str, calls: int, samples: int) -> list[float]:
        return [_seconds_per_call(self._calls[variant], calls) for _ in range(samples)]

    def export(self, variant: str) -> dict[str, Any]:
        call, result = self._calls[variant], self._first_results.pop(variant)
        if call.file is not None:
            return {"file": str(call.file)}
        path = self._folder / f"{self._library} {variant}.bin"
        return {"array": exchange.write(call.to_numpy(result), path)}

    def compare(
        self, expected: dict[str, Any], actual: dict[str, Any], tolerance: float | None
    ) -> None:
        exchange.compare(expected, actual, tolerance)


def _seconds_per_call(call: Call, calls: int) -> float:
    if call.file is not None:
        if calls > 1:
            return sum(_seconds_per_call(call, 1) for _ in range(calls)) / calls
        call.file.unlink(missing_ok=True)
    run, repeats = call.run, itertools.repeat(None, calls)
    start = time.perf_counter()
    for _ in repeats:
        run()
    return (time.perf_counter() - start) / calls


def main() -> None:
    library, threads, cache = sys.argv[1:]
    worker = Worker(library, int(threads), Path(cache))
    # Whatever a library prints goes to stderr, not in among the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    gc.disable()
    for line in sys.stdin:
        request = json.loads(line)
        try:
            answer = {"Ok": getattr(worker, request.pop("request"))(**request)}
        except Exception as error:
            answer = {"Err": f"{type(error).__name__}: {error}"}
        print(json.dumps(answer), file=answers, flush=True)


main()
