"""`decoding`: a decoder for each person, against their answers, group and scores.

After Mayor Torres (2020), sections 4.2.1 and 5.3 and chapter 6.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from insula.models.card import Scores
from insula.models.evaluation.groups import SIGNIFICANCE
from insula.models.study.associations import Term, correlate, linear_model
from insula.models.study.erps import ClusterTest, class_clusters, group_clusters
from insula.models.study.statistics import Difference, anova, holm, interaction, paired_anova
from insula.service.offline.study import decoders
from insula.service.offline.study.card import StudyCard, p_text
from insula.service.offline.study.cohort import Cohort
from insula.service.offline.study.covariates import beside_covariates
from insula.service.offline.study.decoding_card import DecodingCard, PersonResult
from insula.service.offline.study.options import Options
from insula.service.offline.study.origin import Origin
from insula.service.offline.study.pages.decoding import decoding_page
from insula.service.offline.study.pooled import ANSWERS, DECODER, Pooled
from insula.service.offline.study.workers import Workers

GroupTest = Difference | ClusterTest
BY_WINDOW = "Relevance, group by window"


def study(cohort: Cohort, options: Options, workers: Workers) -> tuple[StudyCard, str]:
    """Return the card, and the report as HTML."""
    pooled = decode(cohort, options, workers)
    with workers.bar("Permuting people") as report:
        report(0, 2)
        erp_classes = class_clusters(pooled.erps)
        report(1, 2)
        tests = between_groups(pooled)
        beside = beside_covariates(cohort, pooled.table())
    anovas = {test.measure: test for test in tests if isinstance(test, Difference)}
    by_window, associations = anovas.pop(BY_WINDOW, None), _associations(pooled)
    of_groups = _of_groups(tests, associations["linear_models"])
    scores, origin = pooled.scores(), Origin.joined(each.origin for each in pooled.people)
    card = DecodingCard(
        **StudyCard.fields_of(
            scores, cohort, _of_decoders(scores, pooled), of_groups, beside.sentence
        ),
        recipe="decoding",
        groups_differ=any(test.p_corrected < SIGNIFICANCE for test in tests),
        simulated=origin.simulated,
        settings={"decoder": options.decoder},
        notes=(*origin.notes, *_notes(pooled), *beside.notes),
        covariates=beside.addition,
        pairs=beside.pairs,
        people=tuple(_people(pooled)),
        differences=tuple(anovas.values()),
        group_by_window=by_window,
        erp_groups=next((test for test in tests if isinstance(test, ClusterTest)), None),
        erp_classes=holm([erp_classes])[0] if erp_classes else None,
        decoder_against_answers=tuple(holm([test for test in _against_answers(pooled) if test])),
        **associations,
    )
    return card, decoding_page(card, pooled)


def decode(cohort: Cohort, options: Options, workers: Workers) -> Pooled:
    """Fit and test each person's decoder. A wrong decoder is refused before any file is read."""
    decoders.decoder_recipe(options)
    batches = [person.sources for person in cohort.people]
    return Pooled(cohort, workers.measure(decoders.measure, decoders.Decoded, batches, options))


def between_groups(pooled: Pooled) -> list[GroupTest]:
    """Return every test between groups that the cohort allows, corrected as one family."""
    windows = (f"Relevance, {name}" for name in pooled.windows)
    measures = pooled.accuracies | dict(zip(windows, pooled.relevance.T, strict=True))
    y = pooled.cohort.y
    anovas = (anova(name, values, y) for name, values in measures.items())
    by_window = interaction(BY_WINDOW, pooled.relevance, y)
    return holm([test for test in (*anovas, by_window, group_clusters(pooled.erps, y)) if test])


def _against_answers(pooled: Pooled) -> Iterator[Difference | None]:
    if ANSWERS in pooled.accuracies:
        pairs = np.column_stack([pooled.accuracies[DECODER], pooled.accuracies[ANSWERS]])
        for label, group in enumerate(pooled.cohort.groups):
            yield paired_anova(group, pairs[pooled.cohort.y == label])


def _associations(pooled: Pooled) -> dict[str, Any]:
    pairs = pooled.pairs
    correlations = (correlate(names, *values) for names, values in pairs.items())
    models = (linear_model(names, *values, pooled.cohort.y) for names, values in pairs.items())
    return {
        "correlations": tuple(holm([each for each in correlations if each])),
        "linear_models": tuple(holm([term for terms in models for term in terms])),
    }


def _people(pooled: Pooled) -> Iterator[PersonResult]:
    for person, decoded in zip(pooled.cohort.people, pooled.people, strict=True):
        scores = decoded.scores
        yield PersonResult(
            participant=person.name,
            group=person.group,
            n_trials=scores.n_examples,
            balanced_accuracy=scores.balanced_accuracy,
            auc=scores.auc,
            p_value=scores.p_value,
            validated=scores.validated,
            n_answers=int(decoded.answers.sum()),
            answer_accuracy=round(decoded.answer_accuracy, 4),
            notes=decoded.notes,
        )


def _of_decoders(scores: Scores, pooled: Pooled) -> str:
    finding = (
        "Decoders beat chance" if scores.validated else "Decoders were not shown to beat chance"
    )
    n_validated = sum(person.scores.validated for person in pooled.people)
    return (
        f"{finding}: mean balanced accuracy {scores.balanced_accuracy:.2f} where chance is "
        f"{scores.chance:.2f}, {p_text(scores.p_value)}; {n_validated} of {scores.n_groups} "
        "people's are validated."
    )


def _of_groups(tests: Sequence[GroupTest], terms: Sequence[Term]) -> str:
    if not tests:
        return "Groups were not compared: that needs two, with several people in each."
    found = [
        f"{test.measure.lower() if isinstance(test, Difference) else 'evoked responses'} "
        f"({p_text(test.p_corrected)})"
        for test in tests
        if test.p_corrected < SIGNIFICANCE
    ]
    finding = f"differ in {'; '.join(found)}" if found else "were not shown to differ"
    sentence = f"The groups {finding}, Holm-corrected over {len(tests)} tests."
    n_terms = sum(term.term != "slope" and term.p_corrected < SIGNIFICANCE for term in terms)
    if n_terms and not found:
        sentence += f" Yet the group matters in {n_terms} terms of the linear models."
    return sentence


def _notes(pooled: Pooled) -> Iterator[str]:
    people = pooled.people
    if ANSWERS not in pooled.accuracies:
        yield f"Nobody's own accuracy is known: mark answers as {decoders.ANSWER_PREFIX}LABEL."
    if strays := sum(person.answers[:, -1].sum() for person in people):
        yield f"{strays} answers name none of {', '.join(pooled.classes)}, and count as wrong."
    if failed := sum(not person.scores.validated for person in people):
        yield f"Relevance leaves out the decoders that are not validated ({failed})."
    if any(len(person.inputs.channels) > len(pooled.channels) for person in people):
        yield "People differ in their channels, which can move a decoder's accuracy."
    if len({person.inputs.length_s for person in people}) > 1:
        yield (
            "People differ in the length of their trials, which can move a decoder's accuracy. "
            f"Relevance is of those whose trials last {pooled.length_s:g} s."
        )
