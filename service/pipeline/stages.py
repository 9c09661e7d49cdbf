"""The stages that every participant runs, in order."""

from insula.service.pipeline import body, decoding, eeg, heart
from insula.service.pipeline.alerts import AlertStage
from insula.service.pipeline.stage import Stage

STAGES: tuple[type[Stage], ...] = (
    *heart.STAGES,
    *eeg.STAGES,
    *body.STAGES,
    *decoding.STAGES,
    AlertStage,
)
