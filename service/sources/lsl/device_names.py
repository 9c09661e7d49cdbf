"""Finds a device's name in those of its streams, since a source id is often a whole bridge's."""

import re

from insula.service.sources.vocabulary import hinted_kind, named_kind

_WORD = re.compile(r"[\s_-]*([^\s_-]+)")
# A whole name this short, such as `tmp`, abbreviates a signal.
_ABBREVIATION = re.compile(r"[^\W\d_]{1,3}")
# Words that go with a signal's name, as in `Heart Rate` and `PPG_GRN`.
_QUALIFIERS = frozenset({"grn", "heart", "interval", "intervals", "rate", "raw", "skin", "therm"})


def device_name(stream_name: str, stream_type: str) -> str:
    """Return a stream's name less its signal: `Muse-41D2` for `Muse-41D2 PPG`; "" for `PPG_GRN`.

    A word that is in doubt stays: to take one device for two costs a click, and mixes nobody.
    """
    if _ABBREVIATION.fullmatch(stream_name):
        return ""
    kept, is_past_signal = "", False
    for found in _WORD.finditer(stream_name):
        word = found[1].casefold()
        is_signal = word in (stream_type.casefold(), *_QUALIFIERS) or bool(named_kind(found[1]))
        is_part = is_past_signal and hinted_kind(word) in ("ppg", "acc")
        is_serial = bool(kept) and any(map(str.isdigit, word))
        if is_serial or not (is_signal or is_part):
            kept += found[0]
        is_past_signal |= is_signal
    return kept.strip(" _-")
