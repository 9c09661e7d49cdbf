"""EEG examples, cut from recordings by the code that cuts them live."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from insula.dsp.design import HIGHEST_CORNER
from insula.dsp.eeg.montage import canonical
from insula.dsp.eeg.options import CleaningOptions
from insula.dsp.errors import InputError
from insula.dsp.reasons import Reason
from insula.models.card import Inputs
from insula.models.scalp import REGIONS, regions
from insula.service.config import Config
from insula.service.events.core import PICTURE_PREFIX, is_stimulus
from insula.service.offline.training.runs import Example, Run
from insula.service.pipeline.decoding.cutter import Cut, Cutter, columns_of
from insula.service.pipeline.offline import blocks
from insula.service.signals import Chunk, Stream

# A trial lasts until the next stimulus, within these bounds: most evoked waves lie in the first.
TRIAL_LENGTHS_S = (0.8, 1.2)
# If more than this share of examples look like noise, such is this person's signal, or muscle.
USUAL_NOISE = 0.05
# A window may stick out of its span by this much, as labels are rounded.
SPAN_SLACK_S = 0.05


def collect(
    runs: Sequence[Run], inputs: Inputs, config: Config
) -> tuple[Inputs, list[list[Example]]]:
    """Complete a recipe's inputs from the recordings, and cut each one's examples."""
    runs = [_marked_from_table(run, config) for run in runs] if _is_trials(inputs) else runs
    inputs = msgspec.structs.replace(
        inputs,
        channels=_channels(runs, inputs.channels),
        length_s=inputs.length_s or _trial_length_s(runs),
        cleaning=_cleaning(runs, inputs.cleaning or CleaningOptions(), config),
    )
    label = _trials if _is_trials(inputs) else _windows
    per_run = [label(run, _cuts(run, inputs, config), inputs) for run in runs]
    if not _is_often_noisy([example for found in per_run for example in found]):
        return inputs, per_run
    # Noise is the last thing looked for, so these are fit in every other way.
    per_run = [
        [e._replace(reason="") if e.reason == Reason.NOISY else e for e in found]
        for found in per_run
    ]
    return msgspec.structs.replace(inputs, refuses_noise=False), per_run


def _is_often_noisy(examples: Sequence[Example]) -> bool:
    return sum(each.reason == Reason.NOISY for each in examples) > USUAL_NOISE * len(examples)


def _is_trials(inputs: Inputs) -> bool:
    return inputs.kind == "trials"


def _cuts(run: Run, inputs: Inputs, config: Config) -> list[Cut]:
    cutter = Cutter(inputs, config.eeg.slice_marker)
    cuts = []
    for block in blocks(run.recording, config):
        if block.stream.kind in ("eeg", "markers"):
            cuts += cutter.feed(block)
        if cutter.problem:
            remedy = "Leave this file out, or train on other --channels"
            raise InputError(f"{run.path}: the model {cutter.problem}. {remedy}.")
    return sorted(cuts, key=lambda cut: cut.onset_s)


def _trials(run: Run, cuts: list[Cut], inputs: Inputs) -> list[Example]:
    """A marker that was sent twice is one trial."""
    once = {(cut.onset_s, cut.label): cut for cut in cuts}.values()
    labels = [run.labels[int(cut.label)].label if run.labels else cut.label for cut in once]
    pictures = run.pictures([cut.onset_s for cut in once])
    return [Example(cut.x, labels[n], n, cut.reason, pictures[n]) for n, cut in enumerate(once)]


def _windows(run: Run, cuts: list[Cut], inputs: Inputs) -> list[Example]:
    """A window goes to the first span that holds all of it, and so never to two folds."""
    spans = run.spans()
    starts_s, ends_s = np.reshape([(span.start_s, span.end_s) for span in spans], (-1, 2)).T
    examples = []
    for cut in cuts:
        late_enough = starts_s - SPAN_SLACK_S <= cut.onset_s
        holds = late_enough & (cut.onset_s + inputs.length_s <= ends_s + SPAN_SLACK_S)
        if holds.any():
            index = int(holds.argmax())
            examples.append(Example(cut.x, spans[index].label, index, cut.reason))
    return examples


def _marked_from_table(run: Run, config: Config) -> Run:
    """With a table of labels, each row's start is a stimulus, marked with the row's number."""
    if not run.labels:
        return run
    markers = [(span.start_s, str(row)) for row, span in enumerate(run.labels)]
    markers += [marker for marker in run.markers() if _is_kept(marker[1], config)]
    times, labels = zip(*sorted(markers), strict=True)
    chunks = [chunk for chunk in run.recording.chunks if chunk.stream.kind != "markers"]
    chunks.append(Chunk.of_markers(Stream("markers", ()), times, labels))
    return replace(run, recording=replace(run.recording, chunks=chunks))


def _is_kept(text: str, config: Config) -> bool:
    return text == config.eeg.slice_marker != "" or text.startswith(PICTURE_PREFIX)


def _eeg(run: Run) -> Chunk:
    if (chunk := run.recording.get("eeg")) is None:
        kinds = ", ".join(each.stream.kind for each in run.recording.chunks)
        raise InputError(f"{run.path}: it holds no EEG (found: {kinds}). Check --column.")
    return chunk


def _channels(runs: Sequence[Run], wanted: Sequence[str]) -> tuple[str, ...]:
    """Expand the electrodes and regions asked for; by default, take all that carry a signal."""
    offered = list(dict.fromkeys(map(canonical, _eeg(runs[0]).stream.channels)))
    where = dict(zip(offered, regions(offered), strict=True))
    chosen = [] if wanted else [name for name in offered if any(_varies(t, name) for t in runs)]
    for name in wanted:
        in_region = [each for each in offered if where[each] == name]
        chosen += in_region if name in REGIONS else [canonical(name)]
    if not chosen:
        cause = f"no electrode lies in {', '.join(wanted)}" if wanted else "every channel is flat"
        raise InputError(f"{runs[0].path}: {cause}. Check the electrodes ({', '.join(offered)}).")
    return tuple(dict.fromkeys(chosen))


def _varies(run: Run, name: str) -> bool:
    chunk = _eeg(run)
    column = columns_of(chunk.stream.channels).get(name)
    if column is None:
        return False
    return bool(np.fmax.reduce(chunk.values[:, column]) > np.fmin.reduce(chunk.values[:, column]))


def _trial_length_s(runs: Sequence[Run]) -> float:
    onsets_s = ([t for t, label in run.markers() if is_stimulus(label)] for run in runs)
    gaps_s = np.concatenate([np.diff(each) for each in onsets_s])
    return round(float(np.clip(np.median(gaps_s) if len(gaps_s) else 0, *TRIAL_LENGTHS_S)), 1)


def _cleaning(runs: Sequence[Run], cleaning: CleaningOptions, config: Config) -> CleaningOptions:
    """Keys that the config changes override the recipe's; the band fits the slowest recording."""
    default = Config().eeg
    changed = {
        key: getattr(config.eeg, key)
        for key in cleaning.__struct_fields__
        if getattr(config.eeg, key) != getattr(default, key)
    }
    cleaning = msgspec.structs.replace(cleaning, **changed)
    rates_hz = [_eeg(run).stream.rate_hz for run in runs]
    highest_hz = HIGHEST_CORNER * min(filter(None, rates_hz), default=np.inf)
    return msgspec.structs.replace(cleaning, high_hz=min(cleaning.high_hz, highest_hz))
