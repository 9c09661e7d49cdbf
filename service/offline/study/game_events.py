"""`game-events`: the body's response to wins, losses and rewards (Correia 2021, 4.7 to 4.10)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from insula.dsp.errors import InputError
from insula.models.card import Scores
from insula.models.evaluation import evaluate
from insula.models.evaluation.folds import plan_folds
from insula.models.evaluation.groups import numbered
from insula.models.examples import Examples
from insula.models.recipe import Recipe
from insula.models.study.classifiers import held_out_accuracy
from insula.models.study.svm import CLASSIFIERS, COSTS, TESTED, WIDTHS
from insula.service.offline.study import epochs
from insula.service.offline.study.card import StudyCard, p_text
from insula.service.offline.study.cohort import Cohort
from insula.service.offline.study.contrasts import (
    BETWEEN_GROUPS,
    OUTCOMES,
    PRIZES,
    Contrast,
    Events,
    contrasts,
)
from insula.service.offline.study.covariates import beside_covariates
from insula.service.offline.study.epochs import EPOCH_S, KINDS, LOSS, WIN, Played
from insula.service.offline.study.game_card import EventAccuracy, GameCard
from insula.service.offline.study.options import Options
from insula.service.offline.study.origin import Origin
from insula.service.offline.study.pages.game import game_page
from insula.service.offline.study.workers import Workers

_SUBJECTS = {OUTCOMES: "Wins and losses", PRIZES: "Social and interest rewards"}


def study(cohort: Cohort, options: Options, workers: Workers) -> tuple[StudyCard, str]:
    """Return the card, and the report as HTML."""
    played = workers.measure(epochs.measure, Played, cohort.each_file, options)
    analysed, events = _usable(cohort, played)
    sides = {OUTCOMES: events.outcomes, PRIZES: events.prizes}
    problems = {n: events.examples(s) for n, s in sides.items() if all(map(np.any, s.values()))}
    scores = {name: _tested(name, examples, workers) for name, examples in problems.items()}
    found = {each.name: each for each in contrasts(events, analysed)}
    beside = beside_covariates(analysed, events.of_people(analysed))
    verdict = [_of_problem(name, each, found.get(name)) for name, each in scores.items()]
    between, origin = found.get(BETWEEN_GROUPS), Origin.joined(each.origin for each in played)
    verdict += [_of_groups(between, analysed), beside.sentence]
    calls = [
        partial(_accuracy, n, c, each)
        for n, each in problems.items()
        if scores[n].n_folds
        for c in CLASSIFIERS
    ]
    card = GameCard(
        **StudyCard.fields_of(scores[OUTCOMES], analysed, *verdict),
        recipe="game-events",
        groups_differ=bool(between and between.n_differing),
        simulated=origin.simulated,
        settings={"epoch_s": EPOCH_S, "costs": sorted(COSTS), "widths": sorted(WIDTHS)},
        notes=(*origin.notes, *_notes(cohort, analysed, played, events), *beside.notes),
        covariates=beside.addition,
        pairs=beside.pairs,
        n_features=len(events.features),
        events={kind: int(np.sum(events.kind == kind)) for kind in KINDS},
        rewards=scores.get(PRIZES),
        contrasts=tuple(found.values()),
        classifiers=tuple(workers.run("Comparing classifiers", calls)),
    )
    return card, game_page(card, events)


def _usable(cohort: Cohort, played: Sequence[Played]) -> tuple[Cohort, Events]:
    """Return the people who have a usable epoch, and their epochs."""
    events = Events.of(cohort.by_person(played))
    n_losses, n_wins = map(np.sum, events.outcomes.values()) if events else (0, 0)
    if not (events and n_losses and n_wins):
        raise InputError(
            f"{cohort.manifest}: too few matches to compare (wins: {n_wins}, losses: {n_losses}). "
            f"Record at least four of each, with valid body signals for {EPOCH_S:g} s around them."
        )
    usable = np.isin(np.arange(len(cohort.people)), events.person)
    return cohort.only(usable.tolist()), replace(events, person=numbered(events.person))


def _tested(name: str, examples: Examples, workers: Workers) -> Scores:
    recipe = Recipe(name=TESTED, inputs=examples.inputs, fit=CLASSIFIERS[TESTED])
    with workers.bar(name) as progress:
        return evaluate(recipe, examples, jobs=workers.jobs, progress=progress).scores


def _accuracy(problem: str, classifier: str, examples: Examples) -> EventAccuracy:
    def held_out(rows: Examples) -> float:
        can_fold = np.ptp(rows.y) and plan_folds(rows)
        return held_out_accuracy(rows, CLASSIFIERS[classifier]) if can_fold else np.nan

    people = np.unique(examples.person)
    own = [held_out(examples[examples.person == p]) for p in people] if len(people) > 1 else []
    known = [each for each in own if np.isfinite(each)]
    within = round(float(np.mean(known)), 4) if known else np.nan
    return EventAccuracy(problem, classifier, held_out(examples), within)


def _of_problem(name: str, scores: Scores, contrast: Contrast | None) -> str:
    figure = f"balanced accuracy {scores.balanced_accuracy:.2f}, {p_text(scores.p_value)}"
    if scores.validated:
        return f"{_SUBJECTS[name]} were told apart: {figure}."
    finding = f"were not shown to be told apart one by one: {figure}"
    if scores.test.startswith("None"):
        finding = "came too few separate times to test a classifier"
    if contrast and contrast.n_differing:
        return f"{_SUBJECTS[name]} differ in {contrast.n_differing} of the features, but {finding}."
    return f"{_SUBJECTS[name]} {finding}."


def _of_groups(between: Contrast | None, cohort: Cohort) -> str:
    if between is None:
        return "The groups are too small to compare." if len(cohort.groups) > 1 else ""
    p = p_text(between.features[0].p_corrected)
    if between.n_differing:
        return (
            f"The groups differ in {between.n_differing} of their responses (least corrected {p})."
        )
    return f"The groups' responses were not shown to differ (least corrected {p})."


def _notes(
    cohort: Cohort, analysed: Cohort, played: Sequence[Played], events: Events
) -> Iterator[str]:
    n_matches = sum(each.n_matches for each in played)
    if lost := n_matches - int(np.isin(events.kind, (WIN, LOSS)).sum()):
        yield f"{lost} of {n_matches} matches lack valid signals for {EPOCH_S:g} s on each side."
    if absent := [person.name for person in cohort.people if person not in analysed.people]:
        yield f"Left out, with no usable epoch: {', '.join(absent)}."
    if not all(map(np.any, events.prizes.values())):
        yield "Rewards were not compared: that needs wins of both a social and an interest reward."
    if cohort.scores:
        yield f"This study does not use the scores ({', '.join(cohort.scores)})."
    yield "A win and a loss also differ in what the screen shows, and in the round before them."
