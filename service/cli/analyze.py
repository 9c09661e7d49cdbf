import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from insula.dsp.errors import InputError
from insula.service.cli._options import (
    BaselineOption,
    ColumnsOption,
    ConfigOption,
    FilesArgument,
    HrMethodOption,
    ModelsOption,
    RateOption,
    baseline_span,
    config_from,
    named,
    telling_notices,
)

if TYPE_CHECKING:
    from insula.service.pipeline.context import Context
    from insula.service.pipeline.feedback.run import Run


def command(
    file: FilesArgument,
    model: ModelsOption = None,
    baseline: BaselineOption = None,
    rate: RateOption = None,
    column: ColumnsOption = None,
    config: ConfigOption = None,
    hr_method: HrMethodOption = None,
    protocol: Annotated[
        Path | None,
        typer.Option(
            help="A protocol to run from the first sample: a TOML file, or a shipped one."
        ),
    ] = None,
    sham: Annotated[
        Path | None, typer.Option(help="A recording whose feedback the protocol is to replay.")
    ] = None,
) -> None:
    """Print the events that the live service would give for a recording, as JSON Lines."""
    from insula.models.runtime import Model
    from insula.service.events.base import encode
    from insula.service.events.core import StreamStatus
    from insula.service.pipeline.offline import analyze
    from insula.service.sources.files import stream_recording

    span = baseline_span(baseline)
    run = _run_of(protocol, sham)
    if span and run and any(block.baseline for block in run.protocol.blocks):
        raise InputError(f"{protocol}: it takes its own baseline. Leave out --baseline.")

    def setup(context: "Context") -> None:
        if span:
            context.baseline.take_from(*span)
        if run:
            context.programme.start(run)

    events = analyze(
        telling_notices(stream_recording(file, rate_hz=rate, columns=column), file),
        config=config_from(config, hr_method),
        models=[Model.load(folder) for folder in model or ()],
        setup=setup,
    )
    for event in events:
        if isinstance(event, StreamStatus) and event.status == "refused":
            remedy = "To leave it out, pass --column NAME=ignore."
            raise InputError(f"{named(file)}: {event.kind}: {event.message}. {remedy}")
        sys.stdout.buffer.write(encode(event) + b"\n")
    sys.stdout.buffer.flush()


def _run_of(protocol: Path | None, sham: Path | None) -> "Run | None":
    from insula.service.config.protocols import load_protocol, shipped_protocols
    from insula.service.pipeline.feedback.run import Run
    from insula.service.pipeline.feedback.sham import sham_from
    from insula.service.sources.files.recorded_events import recorded_events

    if not protocol:
        if sham:
            raise InputError("--sham replays feedback within a protocol. Give --protocol too.")
        return None
    shipped = None if protocol.exists() else shipped_protocols().get(str(protocol))
    replayed = sham_from(recorded_events(sham), str(sham)) if sham else None
    return Run(shipped or load_protocol(protocol), 0.0, sham=replayed)
