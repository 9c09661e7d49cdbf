"""Shares slow work among processes, and keeps what was measured from each recording."""

import contextlib
import hashlib
import io
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np
from joblib import Parallel, delayed

from insula.models.evaluation.progress import Progress
from insula.service.offline.study.cohort import Source
from insula.service.offline.study.options import Options

# Raise this when a measurement changes between releases. Older entries are then not found.
CACHE_VERSION = 2

_Result = TypeVar("_Result")
Measure = Callable[[Sequence[Path], Options], _Result]


@contextlib.contextmanager
def _no_bar(description: str) -> Iterator[Progress]:
    yield lambda done, total: None


@dataclass(frozen=True)
class Workers:
    cache: Path
    jobs: int = 1
    bar: Callable[[str], AbstractContextManager[Progress]] = _no_bar

    def run(self, description: str, calls: Sequence[Callable[[], _Result]]) -> list[_Result]:
        """Return each call's result, in order."""
        results: list[_Result] = []
        if calls:
            with self.bar(description) as report:
                report(0, len(calls))
                for result in Parallel(self.jobs, return_as="generator")(
                    delayed(call)() for call in calls
                ):
                    results.append(result)
                    report(len(results), len(calls))
        return results

    def measure(
        self,
        measure: Measure[_Result],
        kind: type[_Result],
        batches: Sequence[Sequence[Source]],
        options: Options,
    ) -> list[_Result]:
        """Measure each batch of recordings, unless that was done before with these options."""
        self.cache.mkdir(parents=True, exist_ok=True)
        entries = [self._entry(measure, batch, options) for batch in batches]
        results = [_load(entry, kind) for entry in entries]
        calls = [
            partial(_measure_into, entry, measure, [source.path for source in batch], options)
            for entry, batch, result in zip(entries, batches, results, strict=True)
            if result is None
        ]
        fresh = iter(self.run("Measuring", calls))
        return [next(fresh) if result is None else result for result in results]

    def _entry(self, measure: Measure[Any], batch: Sequence[Source], options: Options) -> Path:
        contents = [(source.signal_digest, source.labels_digest) for source in batch]
        key = (CACHE_VERSION, version("insula"), measure.__module__, contents, options)
        return self.cache / f"{hashlib.sha256(msgspec.json.encode(key)).hexdigest()}.msgpack"


def _measure_into(
    entry: Path, measure: Measure[_Result], paths: Sequence[Path], options: Options
) -> _Result:
    """An entry appears whole or not at all, so an interrupted study resumes where it stopped."""
    result = measure(paths, options)
    draft = entry.with_suffix(f".{os.getpid()}.part")
    draft.write_bytes(msgspec.msgpack.encode(result, enc_hook=_array_bytes))
    draft.replace(entry)
    return result


def _load(entry: Path, kind: type[_Result]) -> _Result | None:
    try:
        return msgspec.msgpack.decode(entry.read_bytes(), type=kind, dec_hook=_array_of)
    except (FileNotFoundError, msgspec.DecodeError, EOFError):
        return None


def _array_bytes(array: Any) -> bytes:
    np.save(file := io.BytesIO(), array, allow_pickle=False)
    return file.getvalue()


def _array_of(kind: type, data: bytes) -> Any:
    return np.load(io.BytesIO(data), allow_pickle=False)
