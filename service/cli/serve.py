import logging
from pathlib import Path
from typing import Annotated

import typer

from insula.dsp.errors import InputError
from insula.service import logs
from insula.service.cli._options import (
    DEFAULT_DATA,
    DEFAULT_PORT,
    ConfigOption,
    DataOption,
    HrMethodOption,
    LslOption,
    LslOutOption,
    ModelsOption,
    OriginsOption,
    OscOption,
    PortOption,
    config_from,
)
from insula.service.origins import check_origins


def command(
    host: Annotated[
        str, typer.Option(help="Any but a loopback address needs tokens.")
    ] = "127.0.0.1",
    port: PortOption = DEFAULT_PORT,
    data: DataOption = DEFAULT_DATA,
    config: ConfigOption = None,
    model: ModelsOption = None,
    record: Annotated[bool, typer.Option("--record", help="Record everyone to XDF.")] = False,
    hr_method: HrMethodOption = None,
    lsl: LslOption = "machine",
    osc: OscOption = None,
    lsl_out: LslOutOption = False,
    allow_origin: OriginsOption = None,
    require_tokens: Annotated[
        bool, typer.Option("--require-tokens", help="On loopback too, as behind a proxy.")
    ] = False,
    tls_cert: Annotated[Path | None, typer.Option(help="A PEM certificate, for HTTPS.")] = None,
    tls_key: Annotated[Path | None, typer.Option(help="The certificate's PEM key.")] = None,
    bus: Annotated[
        str | None,
        typer.Option(
            metavar="URL", envvar="INSULA_BUS", help="Join the nodes on this NATS broker."
        ),
    ] = None,
    log_format: Annotated[
        logs.LogFormat, typer.Option(help="JSON lines hold no personal data.")
    ] = "text",
) -> None:
    """Run the service."""
    from insula.models.runtime import Model
    from insula.service.cli._wiring import Settings, serve
    from insula.service.lsl import set_scope

    if tls_key and not tls_cert:
        raise InputError("--tls-key needs --tls-cert.")
    set_scope(lsl)
    logs.configure(log_format)
    settings = Settings(
        data=data.expanduser(),
        config=config_from(config, hr_method, osc, lsl_out),
        config_path=config,
        models=[Model.load(folder) for folder in model or ()],
        record=record,
        host=host,
        allowed_origins=check_origins(allow_origin or ()),
        require_tokens=require_tokens,
        bus=bus,
    )
    tls = (tls_cert, tls_key) if tls_cert else None
    serve(settings, port, _log_address if log_format == "json" else _print_address, tls)


def _print_address(url: str) -> None:
    print(f"Insula is at {url}", flush=True)


def _log_address(url: str) -> None:
    logging.getLogger(__name__).info("Insula is at %s", logs.Public(url))
