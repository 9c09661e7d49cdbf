"""What the shipped arousal model sees in a recording: its inputs, once a second."""

from collections.abc import Callable, Iterator

import numpy as np

from insula.dsp.body.arousal import Evidence
from insula.service.config import Config
from insula.service.events.body import Arousal
from insula.service.offline.training.runs import Example, Run
from insula.service.pipeline.body.arousal import ArousalStage
from insula.service.pipeline.context import Context
from insula.service.pipeline.offline import analyze
from insula.service.pipeline.stages import STAGES
from insula.service.signals import Recording


def overheard(
    recording: Recording,
    config: Config | None = None,
    setup: Callable[[Context], object] | None = None,
) -> Iterator[tuple[Arousal, Evidence]]:
    """Yield each reading with the inputs behind it. The model is not run, so its level is 0."""
    seen: dict[float, Evidence] = {}

    class Listener(ArousalStage):
        def level(self, t: float, evidence: Evidence) -> float:
            seen[t] = evidence
            return 0.0

    stages = [Listener if stage is ArousalStage else stage for stage in STAGES]
    for event in analyze(recording, config=config, setup=setup, stages=stages):
        if isinstance(event, Arousal) and event.t in seen:
            yield event, seen[event.t]


def readings(run: Run, config: Config) -> list[Example]:
    """Each has the label of the span that it lies in, or none."""
    spans, examples = run.spans(), []
    for event, evidence in overheard(run.recording, config):
        label = next((span.label for span in spans if span.start_s < event.t <= span.end_s), "")
        examples.append(Example(np.array(evidence), label, 0, event.reason))
    return examples
