"""Trains a calibration's model in another process, with earlier trials if they are to join."""

import asyncio
import shutil
from dataclasses import dataclass
from pathlib import Path

import msgspec

from insula.dsp.errors import InputError
from insula.models.card import Card
from insula.service.features.calibration.collection import Calibration
from insula.service.features.calibration.takes import (
    ORIGIN_FILE,
    RECORDING_FILE,
    Origin,
    Take,
    joining,
    takes_of,
    visit_numbers,
)
from insula.service.features.calibration.tries import count_try, failed_tries, kind_of
from insula.service.jobs import run_job
from insula.service.store import Store
from insula.service.store.sidecar import write_sidecar

TRAINING_JOB = "insula.service.offline.training.order"
# Others wait their turn: each takes a core, and up to gigabytes.
MAX_TRAINING = 2


@dataclass(frozen=True)
class Trained:
    folder: Path
    verdict: str


class Trainer:
    def __init__(self, store: Store, config_path: Path | None) -> None:
        self._store, self._config_path = store, config_path
        self._turns = asyncio.Semaphore(MAX_TRAINING)

    async def train(self, participant: str, calibration: Calibration) -> Trained:
        """Write a new model's folder, and count the try."""
        home, folder = self._store.folder_of(participant), self._store.new_model_folder(participant)
        takes = await asyncio.to_thread(self._takes, participant, calibration)
        n_try = (await asyncio.to_thread(failed_tries, home))[kind_of(calibration.recipe)] + 1
        order = {
            "recipe": calibration.recipe,
            "files": [str(take.recording) for take in takes],
            "visits": [str(n) for n in visit_numbers([take.origin.started_at for take in takes])],
            "tries": n_try,
            "out": str(folder),
            "config": self._config_path and str(self._config_path),
            **calibration.options,
        }

        def progress(done: int, total: int) -> None:
            calibration.progress = round(done / total, 2)

        def record() -> None:
            sets = dict.fromkeys(filter(None, (take.origin.picture_set for take in takes)))
            origin = msgspec.structs.replace(
                calibration.origin(), learnt_from=tuple(sets), n_try=n_try
            )
            write_sidecar(folder / ORIGIN_FILE, origin)
            count_try(home, Card.read(folder))

        try:
            async with self._turns:
                verdict = await run_job(TRAINING_JOB, order, str, progress)
            await asyncio.to_thread(record)
        except BaseException as error:
            await asyncio.shield(asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True))
            if isinstance(error, InputError):
                raise InputError(_without_paths(str(error), takes)) from error
            raise
        return Trained(folder, verdict)

    def _takes(self, participant: str, calibration: Calibration) -> list[Take]:
        recording = self._store.folder_of(participant) / RECORDING_FILE
        own = [Take(recording, calibration.origin())] if recording.is_file() else []
        if not calibration.with_earlier:
            return own
        earlier = takes_of(self._store, participant)
        labels = calibration.labels or calibration.counts
        useful = [take for take in earlier if any(map(take.origin.counts.get, labels))]
        newest = (own or useful[-1:] or [Take(recording, Origin())])[0].origin
        if not (takes := joining(earlier, newest, labels) + own):
            raise InputError("there are no stored trials with EEG to train on")
        return sorted(takes, key=lambda take: take.origin.started_at)


def _without_paths(message: str, takes: list[Take]) -> str:
    """Leave out the server's folders, and any last advice that is for the command line."""
    for take in takes:
        message = message.replace(str(take.recording), take.recording.name)
    cause, _, advice = message.rpartition(". ")
    return f"{cause}." if cause and " --" in advice else message
