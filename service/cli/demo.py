from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from insula.service.cli._options import (
    DEFAULT_PORT,
    LslOutOption,
    OriginsOption,
    OscOption,
    PortOption,
    config_from,
)
from insula.service.origins import check_origins


def command(
    port: PortOption = DEFAULT_PORT,
    data: Annotated[
        Path | None, typer.Option(help="Keep recordings and models here; by default none is kept.")
    ] = None,
    osc: OscOption = None,
    lsl_out: LslOutOption = False,
    allow_origin: OriginsOption = None,
) -> None:
    """Run the service with three simulated people, who stream over real LSL."""
    from insula.models.shipped import demo_model
    from insula.service.cli._wiring import Settings, serve
    from insula.service.features.players.steering import Order
    from insula.service.sources.demo import start_demo_people

    on_exit = ExitStack()

    def greet(url: str) -> None:
        on_exit.callback(start_demo_people(url).join)
        print(f"Insula's dashboard is at {url}")
        print("The participants demo, demo-calm and demo-runner are simulated.", flush=True)

    with on_exit, TemporaryDirectory(prefix="insula-demo-", ignore_cleanup_errors=True) as scratch:
        settings = Settings(
            data=data or Path(scratch),
            config=config_from(None, None, osc, lsl_out),
            models=[demo_model()],
            # No simulated signal gives valence, so one of them is steered to it.
            players={"demo-calm": Order(valence=0.7, seed=1)},
            allowed_origins=check_origins(allow_origin or ()),
        )
        serve(settings, port, greet)
