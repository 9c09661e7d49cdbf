"""Streams that their bridge describes misleadingly."""

import re

from insula.service.sources.vocabulary import words

# OpenBCI's GUI labels nothing, and types every stream as its user last did: by default, `EEG`.
# Only the number of channels tells its boards' samples from markers, spectra and band powers.
_OPENBCI_NAME, _OPENBCI_SOURCE_ID = re.compile(r"obci_\w+"), "openbcigui"
_OPENBCI_BOARD_CHANNELS = (4, 8, 16, 24)


def true_type(name: str, type_: str, source_id: str, n_channels: int) -> str | None:
    """Return the type that a stream should have declared; None if it is no signal of a person's."""
    is_openbci = source_id == _OPENBCI_SOURCE_ID or _OPENBCI_NAME.fullmatch(name)
    if is_openbci and type_.casefold() == "eeg" and n_channels not in _OPENBCI_BOARD_CHANNELS:
        return "Markers" if n_channels == 1 else None
    # BlueMuse's telemetry has a channel called Temperature, which is the headband's own.
    if {"muse", "telemetry"} <= set(words(f"{name} {type_}").split()):
        return None
    return type_
