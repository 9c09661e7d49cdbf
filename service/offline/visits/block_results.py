"""Sums up a recording's blocks, with the function that sums them up live."""

from collections import Counter
from typing import Any

import msgspec
import numpy as np

from insula.dsp.arrays import Array, Indices
from insula.dsp.body.history import History
from insula.service.config.protocols.format import BlockPlan, FeedbackPlan
from insula.service.offline.visits.block_figures import FIGURES, BlockSummary
from insula.service.offline.visits.blocks import RecordedBlock
from insula.service.offline.visits.exclusions import bands_of
from insula.service.offline.visits.readings import Readings
from insula.service.pipeline.feedback import summary
from insula.service.pipeline.feedback.reward import Reward
from insula.service.pipeline.feedback.run import Turn

# A block that began longer than this before the first sample rests on signal outside the visit.
FIRST_SAMPLE_S = 5.0


def summarise_blocks(readings: Readings) -> list[BlockSummary]:
    """A block keeps the figures that it was given live, if the recording still bears them out."""
    history, seen, summaries = _history(readings), Counter[str](), []
    for block in readings.blocks:
        seen[block.name] += 1
        is_edited = any(
            edit.start_s < block.end_s and edit.end_s >= block.start_s
            for edit in readings.exclusions
        )
        stands = block.given and not is_edited and block.start_s > -FIRST_SAMPLE_S
        ended = block.given if stands else _again(block, readings, history)
        summaries.append(
            BlockSummary(
                name=block.name,
                repeat=seen[block.name],
                start_s=round(block.start_s, 3),
                end_s=round(block.end_s, 3),
                seconds=block.given.get("seconds", ended["seconds"]),
                outcome=block.outcome,
                protocol=block.protocol,
                revision=block.revision,
                sham=block.sham,
                measure=block.measure,
                valid_share=ended["valid_share"],
                is_edited=is_edited,
                points=block.given.get("points", ended["points"]),
                figures={f.field: ended[f.field] for f in FIGURES if ended.get(f"{f.field}_valid")},
            )
        )
    return summaries


def _again(block: RecordedBlock, readings: Readings, history: History) -> dict[str, Any]:
    feedback = FeedbackPlan(measure=block.measure) if block.measure else None
    turn = Turn(BlockPlan(name=block.name, seconds=1, feedback=feedback), 0, block.spans)
    times, levels = _valid(readings, "arousal")
    turn.arousals = levels[_within(turn, times)].tolist()
    if feedback:
        rows = readings.feedback[_within(turn, readings.feedback[:, 0])]
        _, values, _, in_zone = rows[np.isfinite(rows[:, 1])].T
        step_s = Reward(feedback).step_s
        turn.values = values.tolist()
        turn.valid_s, turn.in_zone_s = step_s * len(values), step_s * float(in_zone.sum())
    return msgspec.structs.asdict(summary.ended(turn, history, bands_of(readings)))


def _within(turn: Turn, times: Array) -> Indices:
    spans = [np.flatnonzero((times > start_s) & (times <= end_s)) for start_s, end_s in turn.spans]
    return np.concatenate(spans)


def _history(readings: Readings) -> History:
    """Rebuild from the recorded readings the tracks that a summary reads."""
    history = History()
    history.keep_everything()
    times_s, ibi_ms, valid = readings.beats.T
    history.beats.extend(times_s, np.where(valid > 0, ibi_ms, np.nan))
    history.hr.extend(*_valid(readings, "bpm"))
    times_s, levels_us = _valid(readings, "eda_us")
    history.eda.extend(times_s - 0.5, levels_us)  # Each is the mean of the second before it.
    times_s, alphas = _valid(readings, "alpha")
    unread = np.full(len(times_s), np.nan)
    history.eeg.extend(times_s, unread, unread, alphas, unread, unread)
    return history


def _valid(readings: Readings, column: str) -> tuple[Array, Array]:
    """Return a measure's valid readings, in order of time."""
    found = (pair for measure, pair in readings.series.items() if measure.column == column)
    times, values = next(found, (np.empty(0), np.empty(0)))
    order = np.argsort(times, kind="stable")
    kept = order[np.isfinite(values[order])]
    return times[kept], values[kept]
