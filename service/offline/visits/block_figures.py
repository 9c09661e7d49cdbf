"""A block's results as they are kept, shown and exported."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from insula.service.config.protocols.format import BODY_MEASURES


class BlockSummary(msgspec.Struct, kw_only=True):
    name: str
    repeat: int
    """1, or more if earlier blocks of the visit had the same name."""
    start_s: float
    end_s: float
    seconds: float
    """Without its pauses."""
    outcome: str
    protocol: str
    revision: str
    sham: str
    """In a sham arm, the recording whose feedback was replayed: `PARTICIPANT/RECORDING`."""
    measure: str
    """What its feedback trained, or empty."""
    valid_share: float
    is_edited: bool
    """Whether a span or a beat in it is excluded."""
    points: int
    figures: dict[str, float]
    """By the `field` of each of `FIGURES`; one that is not valid is absent."""

    @property
    def title(self) -> str:
        return self.name if self.repeat == 1 else f"{self.name} ({self.repeat})"


class Figure(NamedTuple):
    field: str
    """Its name in the `block` event, and in the clinic's spreadsheet."""
    label: str
    unit: str
    digits: int
    meaning: str
    least_span: float = 0.0
    """A chart covers at least this much, so that chance does not look like change. With none, it
    starts from zero."""

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


FIGURES = (
    Figure("bpm", "Heart rate", "bpm", 0, "Mean heart rate.", 20),
    Figure("rmssd_ms", "RMSSD", "ms", 0, "Root mean square of successive interval differences."),
    Figure("sdnn_ms", "SDNN", "ms", 0, "Standard deviation of the beat intervals."),
    Figure("coherence", "Coherence", "", 2, "Mean heart-rhythm coherence, 0 to 1.", 1),
    Figure("eda_us", "Skin conductance", "µS", 2, "Mean skin conductance."),
    Figure("alpha", "EEG alpha share", "", 2, "Mean share of EEG power in 8-13 Hz, 0 to 1."),
    Figure("arousal", "Arousal", "", 2, "Mean arousal against the visit's baseline, 0 to 1.", 1),
    Figure("value", "Trained", "", 2, "Median of `measure`. A band's is in square microvolts."),
    Figure("in_zone_share", "In zone", "", 2, "Share of valid feedback in the zone, 0 to 1.", 1),
)


def figures_in(blocks: Sequence[BlockSummary]) -> list[Figure]:
    """Return the figures to show for some blocks. A trained measure of the body has its own."""
    fields = {field for block in blocks for field in block.figures}
    if all(block.measure in ("", *BODY_MEASURES) for block in blocks):
        fields.discard("value")
    return [figure for figure in FIGURES if figure.field in fields]
