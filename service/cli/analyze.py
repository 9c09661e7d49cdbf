import sys
from pathlib import Path
from typing import Annotated

import typer

from insula.dsp.errors import InputError
from insula.service.cli._options import (
    BaselineOption,
    ColumnsOption,
    ConfigOption,
    HrMethodOption,
    ModelsOption,
    RateOption,
    baseline_span,
    config_from,
    telling_notices,
)


def command(
    file: Annotated[Path, typer.Argument(help="A recording: see docs/files.md.")],
    model: ModelsOption = None,
    baseline: BaselineOption = None,
    rate: RateOption = None,
    column: ColumnsOption = None,
    config: ConfigOption = None,
    hr_method: HrMethodOption = None,
) -> None:
    """Print the events that the live service would give for a recording, as JSON Lines."""
    from insula.models.runtime import Model
    from insula.service.events.base import encode
    from insula.service.events.core import StreamStatus
    from insula.service.pipeline.offline import analyze
    from insula.service.sources.files import stream_recording

    span = baseline_span(baseline)
    events = analyze(
        telling_notices(stream_recording(file, rate_hz=rate, columns=column), file),
        config=config_from(config, hr_method),
        models=[Model.load(folder) for folder in model or ()],
        setup=(lambda context: context.baseline.take_from(*span)) if span else None,
    )
    for event in events:
        if isinstance(event, StreamStatus) and event.status == "refused":
            remedy = "To leave it out, pass --column NAME=ignore."
            raise InputError(f"{file}: {event.kind}: {event.message}. {remedy}")
        sys.stdout.buffer.write(encode(event) + b"\n")
    sys.stdout.buffer.flush()
