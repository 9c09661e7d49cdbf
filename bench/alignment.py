"""How far `validate --align` is from a known shift, on real recordings. Pass their data folder."""

import sys
from pathlib import Path

import numpy as np

from bench.harness import show
from insula.service.config import Config
from insula.service.offline.validation import reference
from insula.service.offline.validation.clocks import check_clock
from insula.service.offline.validation.comparison import STAGES
from insula.service.offline.validation.folder import recordings_in
from insula.service.pipeline.offline import analyze
from insula.service.sources.files import read_recording
from insula.service.sources.files.tables import reference_for

SHIFT_S = 20.0
SETS = ("heart-rate/spc-train", "heart-rate/bami-1", "beats/bidmc")


def main() -> None:
    for name in sys.argv[2:] or SETS:
        misses_s, bounds_s, n_by_beats = [], [], 0
        paths = recordings_in(Path(sys.argv[1]) / name)
        for path in paths:
            recording = read_recording(path)
            truth = reference.from_file(reference_for(path) or path, recording, True)
            events = list(analyze(recording, stages=STAGES))
            shift, _ = check_clock(truth.shifted(SHIFT_S), recording, events, Config(), True)
            if shift:
                misses_s.append(shift.offset_s + SHIFT_S)
                bounds_s.append(shift.uncertainty_s)
                n_by_beats += shift.by == "beats"
        print(f"{name}: {len(misses_s)} of {len(paths)} aligned, {n_by_beats} of them by beats")
        show("median miss, s", float(np.median(misses_s)))
        show("share within 0.5 s", float(np.mean(np.abs(misses_s) <= 0.5)))
        show("largest miss, s", float(np.abs(misses_s).max()))
        show("median stated uncertainty, s", float(np.median(bounds_s)))


if __name__ == "__main__":
    main()
