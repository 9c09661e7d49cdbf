"""The choices that decide what is measured from a recording, and so name its entry in the cache."""

from dataclasses import dataclass, field
from pathlib import Path

from insula.dsp.eeg.options import Reference
from insula.service.config import Config
from insula.service.offline.training.runs import Run


@dataclass(frozen=True, kw_only=True)
class Options:
    config: Config = field(default_factory=Config)
    rate_hz: float | None = None
    columns: tuple[str, ...] = ()
    window_s: float | None = None
    channels: tuple[str, ...] = ()
    reference: Reference | None = None
    classes: dict[str, str] = field(default_factory=dict)
    decoder: str = "erp"

    def read(self, path: Path) -> Run:
        return Run.read(path, rate_hz=self.rate_hz, columns=self.columns)
