"""The quality of a recording's light, summed up over its `optics` events."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from insula.service.events.optics import Optics


def summarise_optics(events: Sequence[Optics]) -> dict[str, Any] | None:
    """Perfusion and noise are medians over the windows that had a pulse. Clipping counts all."""
    if not events:
        return None
    valid = [event for event in events if event.valid]
    channels = []
    for name in dict.fromkeys(channel.name for event in events for channel in event.channels):
        seen = [c for event in valid for c in event.channels if c.name == name]
        clipped = [c.clipped_share for event in events for c in event.channels if c.name == name]
        channels.append(
            {
                "name": name,
                "perfusion_pct": _median([c.perfusion_pct for c in seen if c.perfusion_valid]),
                "snr_db": _median([channel.snr_db for channel in seen]),
                "clipped_share": round(float(np.mean(clipped)), 4),
            }
        )
    return {
        "channels": channels,
        "ratio": _median([event.ratio for event in events if event.ratio_valid]),
        "spo2_pct": _median([event.spo2_pct for event in events if event.spo2_valid]),
    }


def _median(values: Sequence[float]) -> float:
    return round(float(np.median(values)), 4) if values else np.nan
