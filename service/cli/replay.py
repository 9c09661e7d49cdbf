import itertools
import math
import sys
from typing import Annotated

import typer

from insula.dsp.errors import InputError
from insula.service.cli._options import (
    ColumnsOption,
    FilesArgument,
    LslOption,
    RateOption,
    named,
    telling_notices,
)


def command(
    file: FilesArgument,
    speed: Annotated[float, typer.Option(metavar="X", help="Times faster than life.")] = 1.0,
    participant: Annotated[str | None, typer.Option(metavar="ID", help="Whose it is.")] = None,
    to: Annotated[
        str | None, typer.Option(metavar="URL", help="Send to this service, and not over LSL.")
    ] = None,
    rate: RateOption = None,
    column: ColumnsOption = None,
    lsl: LslOption = "machine",
) -> None:
    """Play a recording as a live device would: over LSL, or to a service's ingest socket."""
    from insula.service.lsl import confined, set_scope
    from insula.service.names import check_participant
    from insula.service.sources.files import stream_recording
    from insula.service.sources.replay import Publisher, play
    from insula.service.sources.replay.outlets import AUDIENCE_S, LslPublisher
    from insula.service.sources.replay.uplink import IngestPublisher

    if not 0 < speed < math.inf:
        raise InputError(f"--speed {speed:g}: give a number above 0.")
    set_scope(lsl)
    pieces = telling_notices(stream_recording(file, rate_hz=rate, columns=column), file)
    first = next(pieces)
    name = check_participant(participant or first.participant)
    publisher: Publisher = IngestPublisher(to, participant, name) if to else LslPublisher(name)
    if not to:
        confined()  # With no LSL, this refuses before anything is said to be playing.
        print(f"Playing {named(file)} once it is heard, or in {AUDIENCE_S:g} s.", file=sys.stderr)
    play(itertools.chain([first], pieces), publisher, speed)
