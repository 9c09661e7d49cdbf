"""Hands out a guided calibration's trials, to one screen at a time and only while they count."""

import asyncio

from insula.dsp.errors import InputError
from insula.service.clock import now
from insula.service.features.calibration.calibrator import Calibrator
from insula.service.features.calibration.pictures import Pictures
from insula.service.features.calibration.task import Trial
from insula.service.live.lane import Lane
from insula.service.pipeline.participant import Participant

# A screen that has not been heard from for this long has closed. It speaks every two seconds.
HELD_S = 6.0
BODY_KINDS = frozenset({"ppg", "ecg", "ibi", "hr", "eda", "resp", "pupil"})


class Guide:
    """Lives on the event loop."""

    def __init__(self, calibrator: Calibrator, pictures: Pictures) -> None:
        self._calibrator, self._pictures = calibrator, pictures
        self._screens: dict[str, tuple[str, float]] = {}

    def screen_of(self, participant: str) -> str:
        """Return the id of the screen that is showing their calibration, or ""."""
        screen, heard_at = self._screens.get(participant, ("", 0.0))
        is_collecting = self._calibrator.of(participant).status == "collecting"
        return screen if is_collecting and now() - heard_at < HELD_S else ""

    def hold(self, participant: str, screen: str) -> None:
        calibration = self._calibrator.of(participant)
        if calibration.status != "collecting" or not calibration.task:
            raise InputError("this calibration has ended")
        if self.screen_of(participant) not in ("", screen):
            raise InputError("another screen is showing this calibration: pause it there first")
        self._screens = {key: held for key, held in self._screens.items() if self.screen_of(key)}
        self._screens[participant] = (screen, now())
        self._calibrator.expect_trials(participant, HELD_S)

    def release(self, participant: str, screen: str) -> None:
        if self.screen_of(participant) == screen:
            self._screens.pop(participant, None)
            self._calibrator.expect_trials(participant, 0.0)

    async def obstacle(self, lane: Lane) -> str:
        """Say why a trial that was shown now could not be learnt; "" if it could."""
        recipe = self._calibrator.of(lane.id).recipe

        def look(person: Participant) -> str:
            context = person.context
            if recipe != "body":
                return "" if "eeg" in context.flowing else "no EEG is arriving"
            if BODY_KINDS.isdisjoint(context.flowing):
                return "no heart, skin or breath signal is arriving"
            return "" if context.baseline.taken else "the resting baseline is not complete yet"

        return await lane.call(look)

    async def next_trial(self, participant: str) -> Trial | None:
        """Return None once all have been shown."""
        calibration = self._calibrator.of(participant).snapshot()
        if not (task := calibration.task) or task.is_over(calibration.counts):
            return None
        return await asyncio.to_thread(
            task.next_trial, calibration.counts, calibration.shown, self._pictures
        )
