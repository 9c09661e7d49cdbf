"""Gathers the examples of several recordings, and checks that they are enough to learn from."""

import hashlib
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from insula.dsp.arrays import Indices
from insula.dsp.eeg.baseline import skipped_steps
from insula.dsp.eeg.layout import Layout
from insula.dsp.errors import InputError
from insula.models.card import Inputs
from insula.models.examples import Examples
from insula.models.recipe import Recipe
from insula.service.config import Config
from insula.service.offline.training import eeg
from insula.service.offline.training.people import assumptions, rests_on_assumption
from insula.service.offline.training.runs import TOO_SHORT, Example, Run

# With fewer than these in a class, there is nothing to fit.
MIN_TRIALS = 5
MIN_WINDOWS = 3
MAX_CLASSES = 32
N_LABELS_LISTED = 12


@dataclass(frozen=True)
class Dataset:
    examples: Examples
    labels: dict[str, str]
    """The class of each label."""
    files: tuple[str, ...]
    simulated: bool
    notes: tuple[str, ...]
    """What was left out or skipped, for a person to read."""
    assumes_one_person: bool = False


def parse_classes(text: str | None) -> dict[str, str]:
    """Read `1=house,2=face` as each label's class. A bare label is its own class."""
    classes = {}
    for item in text.split(",") if text else ():
        label, equals, name = (part.strip() for part in item.partition("="))
        if not label or (equals and not name) or label in classes:
            raise InputError(f"--classes {text}: give each label once, as in 1=house,2=face.")
        classes[label] = name or label
    return classes


def gather(
    recipe: Recipe,
    runs: Sequence[Run],
    classes: Mapping[str, str] | None = None,
    config: Config | None = None,
) -> Dataset:
    """`classes` maps labels to classes; by default, every label that is frequent enough is one."""
    inputs, per_run = collect(recipe.inputs, recipe.settings, runs, config or Config())
    _refuse_repeats(runs, per_run)
    where = str(runs[0].path) + (f" and {len(runs) - 1} more" if len(runs) > 1 else "")
    everything = [example for found in per_run for example in found]
    noun = "trials" if inputs.kind == "trials" else "windows"
    chosen = _choose_classes(everything, dict(classes or {}), noun, where)
    examples = stacked(inputs, runs, per_run, chosen)
    return Dataset(
        examples,
        labels=chosen,
        files=tuple(run.path.name for run in runs),
        simulated=any(chunk.stream.simulated for run in runs for chunk in run.recording.chunks),
        notes=(*_notes(inputs, everything, chosen, noun), *assumptions(runs)),
        assumes_one_person=rests_on_assumption(runs, examples),
    )


def collect(
    inputs: Inputs, settings: Mapping[str, Any], runs: Sequence[Run], config: Config
) -> tuple[Inputs, list[list[Example]]]:
    """Cut each recording's examples, for a recipe's inputs or for a trained model's."""
    if inputs.kind != "features":
        return eeg.collect(runs, inputs, config)
    from insula.service.offline.training import body

    return body.collect(runs, inputs, config, **settings)


def _refuse_repeats(runs: Sequence[Run], per_run: Sequence[Sequence[Example]]) -> None:
    seen: dict[bytes, Run] = {}
    for run, found in zip(runs, per_run, strict=True):
        keys = {
            hashlib.sha256(np.array(each.x).tobytes()).digest() for each in found if _is_fit(each)
        }
        if 2 * len(repeated := keys & seen.keys()) > len(keys):
            raise InputError(
                f"{run.path}: it holds the same signal as {seen[repeated.pop()].path}, "
                "which would be both learned and tested. Give it once."
            )
        seen |= dict.fromkeys(keys, run)


def _is_fit(example: Example) -> bool:
    return example.x is not None and not example.reason


def _choose_classes(
    examples: Sequence[Example], classes: dict[str, str], noun: str, where: str
) -> dict[str, str]:
    least = MIN_TRIALS if noun == "trials" else MIN_WINDOWS
    found = Counter(example.label for example in examples)
    if not found:
        raise InputError(
            f"{where}: no labelled {noun}. Add markers, or a NAME.labels.csv "
            "(start_s,end_s,label) whose spans lie in the recording and are long enough."
        )
    if not classes:
        frequent = [label for label in sorted(found) if found[label] >= least]
        classes = {label: label for label in (frequent if len(frequent) > 1 else sorted(found))}
    usable = Counter(classes.get(example.label) for example in examples if _is_fit(example))
    names = list(dict.fromkeys(classes.values()))
    labels = f"labels found: {_listed(found)}"
    if len(names) < 2:
        raise InputError(f"{where}: only one class, {names[0]!r} ({labels}). Record another.")
    if len(names) > MAX_CLASSES:
        raise InputError(f"{where}: {len(names)} classes ({labels}). Choose some with --classes.")
    if short := [name for name in names if usable[name] < least]:
        unfit = Counter(example.reason for example in examples if example.reason)
        raise InputError(
            f"{where}: too few {noun}: class {short[0]!r} has {usable[short[0]]} usable, and needs "
            f"{least} ({labels}{f'; unusable: {_listed(unfit)}' if unfit else ''}). "
            "Record more, or choose with --classes."
        )
    return classes


def stacked(
    inputs: Inputs,
    runs: Sequence[Run],
    per_run: Sequence[Sequence[Example]],
    chosen: dict[str, str],
) -> Examples:
    names = tuple(dict.fromkeys(chosen.values()))
    kept = [
        (number, run, example)
        for number, (run, examples) in enumerate(zip(runs, per_run, strict=True))
        for example in examples
        if _is_fit(example) and example.label in chosen
    ]
    trial = _numbers((number, each.trial) for number, _, each in kept)
    picture = _numbers(
        (chosen[each.label], each.picture) if each.picture else (number, each.trial)
        for number, _, each in kept
    )
    visit = _numbers((run.recording.participant, run.visit or number) for number, run, _ in kept)
    return Examples(
        inputs,
        names,
        x=np.array([each.x for _, _, each in kept]),
        y=np.array([names.index(chosen[each.label]) for _, _, each in kept]),
        trial=trial,
        run=np.array([number for number, _, _ in kept]),
        person=_numbers(run.recording.participant for _, run, _ in kept),
        visit=visit if any(run.visit for run in runs) else None,
        picture=picture if picture.max() < trial.max() else None,
    )


def _numbers(keys: Iterable[Hashable]) -> Indices:
    """Number from 0, in the order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _notes(
    inputs: Inputs, examples: Sequence[Example], chosen: dict[str, str], noun: str
) -> Iterable[str]:
    if short := Counter(example.label for example in examples if example.reason == TOO_SHORT):
        yield (
            f"Spans or rated rounds with less than one {inputs.length_s:g} s window of signal "
            f"were left out: {_listed(short)}."
        )
    examples = [example for example in examples if example.reason != TOO_SHORT]
    wanted = [example for example in examples if example.label in chosen]
    if unfit := Counter(example.reason for example in wanted if example.reason):
        yield (
            f"{unfit.total()} of {len(wanted)} {noun} were neither learned nor scored, "
            f"as their live predictions would be invalid: {_listed(unfit)}."
        )
    if others := Counter(example.label for example in examples if example.label not in chosen):
        yield f"Labels that are not classes were left out: {_listed(others)}."
    if inputs.cleaning and (skipped := skipped_steps(Layout(inputs.channels), inputs.cleaning)):
        yield f"Cleaning steps skipped: {'; '.join(skipped)}."


def _listed(counts: Counter[str]) -> str:
    shown = [f"{name} ({count})" for name, count in counts.most_common(N_LABELS_LISTED)]
    return ", ".join(shown + ["..."] * (len(counts) > N_LABELS_LISTED))
