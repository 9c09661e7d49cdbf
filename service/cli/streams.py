from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Annotated

import typer

from insula.service.cli._options import ConfigOption, LslOption, config_from
from insula.service.names import printable

if TYPE_CHECKING:
    from insula.service.sources.lsl.probe import Finding

SEARCH_S = 1.5
ADVICE = """\
No LSL streams were found on {where}.
- Is the device's bridge or app running, and streaming? `insula demo` makes some streams to try.
- For a device on another computer, pass --lsl network, here and to `insula serve`. Both must be on
  one network, with UDP 16571 and TCP and UDP 16572-16827 open in their firewalls.
- A device with no LSL bridge can use the ingest socket: see docs/firmware.md."""


def command(
    config: ConfigOption = None,
    lsl: LslOption = "machine",
    listen: Annotated[
        float, typer.Option(min=0.1, max=60, help="Seconds to listen, to measure each rate.")
    ] = 3.0,
) -> None:
    """List the LSL streams that can be seen, and how each would be read."""
    from insula.service.limits import MAX_LSL_STREAMS
    from insula.service.lsl import confined, set_scope
    from insula.service.sources.lsl.probe import probe

    rules = config_from(config).streams
    set_scope(lsl)
    found = sorted(confined().resolve_streams(SEARCH_S), key=lambda info: info.name())
    if not found:
        print(ADVICE.format(where="this machine" if lsl == "machine" else "the network"))
    with ThreadPoolExecutor(MAX_LSL_STREAMS) as pool:
        for findings in pool.map(lambda info: probe(info, rules, listen), found):
            for finding in findings:
                print(_describe(finding), end="\n\n")


def _describe(finding: "Finding") -> str:
    declared = f"{finding.declared_hz:g} Hz" if finding.declared_hz else "irregular"
    measured = f", measured {finding.measured_hz:g} Hz" if finding.measured_hz else ""
    rows = {"kind": finding.kind}
    if finding.participant:
        rows |= {
            "participant": finding.participant,
            "channels": ", ".join(finding.channels),
            "unit": finding.unit if finding.channels else "",
            "rate": f"declared {declared}{measured}",
            "clock": finding.clock,
        }
    rows["note"] = finding.note
    lines = [f"{finding.name} ({finding.type})", *(f"  {k:<13}{v}" for k, v in rows.items() if v)]
    return "\n".join(printable(line, "?") for line in lines)
