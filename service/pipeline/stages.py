"""The stages that every participant runs, in order."""

from functools import cache

from insula.service.pipeline import body, decoding, eeg, heart
from insula.service.pipeline.alerts import AlertStage
from insula.service.pipeline.body.surge import SurgeStage
from insula.service.pipeline.eeg.alpha import AlphaStage
from insula.service.pipeline.feedback.stage import ProgrammeStage
from insula.service.pipeline.plugins import plugin_stages
from insula.service.pipeline.plugins.adapter import adapted
from insula.service.pipeline.stage import Stage

STAGES: tuple[type[Stage], ...] = (
    *heart.STAGES,
    *eeg.STAGES,
    AlphaStage,
    *body.STAGES,
    SurgeStage,
    *decoding.STAGES,
    ProgrammeStage,
    AlertStage,
)


@cache
def installed_stages() -> tuple[type[Stage], ...]:
    """Return Insula's own stages, and then those of the plug-ins."""
    return (*STAGES, *map(adapted, plugin_stages()))
