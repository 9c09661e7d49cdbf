"""Opens recordings for review in another process, and remembers the last few."""

import asyncio

from insula.service.jobs import JobError, run_job
from insula.service.offline.review import timeline
from insula.service.offline.review.timeline import Opened, Order
from insula.service.store import Store
from insula.service.store.rows import RecordingRow

# An hour of a 32-channel cap takes 5 MB.
REMEMBERED = 4
# After this it is opened again if need be, so that nothing of a deleted one stays in memory.
REMEMBERED_S = 900.0


class Reviews:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._opened: dict[str, Opened] = {}
        self._opening = asyncio.Lock()
        self._reading = asyncio.Lock()

    async def open(self, recording: RecordingRow, *, afresh: bool) -> Opened:
        if not afresh and (opened := self._opened.get(recording.id)):
            return opened
        async with self._opening:
            if afresh or recording.id not in self._opened:
                opened = await self._read(recording)
                self._opened.pop(recording.id, None)
                self._opened[recording.id] = opened
                asyncio.get_running_loop().call_later(
                    REMEMBERED_S, self._opened.pop, recording.id, None
                )
                if len(self._opened) > REMEMBERED:
                    del self._opened[next(iter(self._opened))]
            return self._opened[recording.id]

    async def stretch(
        self, recording: RecordingRow, signal: int, start_s: float, end_s: float, n_bins: int
    ) -> bytes | None:
        """Return `SignalIndex.stretch` as bytes, or None if there is no such signal."""
        signals = (await self.open(recording, afresh=False)).signals
        if signal not in range(len(signals)):
            return None
        path = self._store.recording_path(recording)
        # One at a time, so that however many pages ask, they take one thread from the live path.
        async with self._reading:
            rows = await asyncio.to_thread(signals[signal].stretch, path, start_s, end_s, n_bins)
        return rows.astype("<f4").tobytes()

    async def _read(self, recording: RecordingRow) -> Opened:
        notes = await asyncio.to_thread(self._store.notes_during, recording)
        order = Order(str(self._store.recording_path(recording)), recording, notes)
        try:
            return await run_job(timeline.__name__, order, Opened)
        except JobError as error:
            raise OSError(
                None, "the recording could not be opened: see the service's log"
            ) from error
