"""Notes on what an experiment states to no effect: a truth that reaches no term, or a key that nothing needs."""

from collections.abc import Sequence
from dataclasses import replace

from mcsim.errors import UnknownTruth, note, noting, within
from mcsim.estimators.core.base import EVERY_TERM, Estimator, Method
from mcsim.estimators.core.binding import bound
from mcsim.estimators.core.inference import Inference
from mcsim.estimators.likelihood.models import Likelihood
from mcsim.experiment.cells import Cell
from mcsim.experiment.layout import Layout, has
from mcsim.language.elements import element_of
from mcsim.language.formula import CONSTANT
from mcsim.measures.nulls import null_of, rate_is
from mcsim.truth.facts import NAN, Facts, is_unknown

_TRIALS = (1234.5, NAN)  # a known truth and an unknown one


def _seen(method: Method) -> list[str]:
    """All that a truth could change."""
    return [repr((callable(term.truth) or term.truth, term.null, term.holds)) for term in method.terms]


def _differ(
    methods: Sequence[Inference], trials: Sequence[tuple[Sequence[Estimator], Facts]], levels: Sequence[float]
) -> bool:
    """Binding the methods again with other truths shows whether those reach a term, by whatever route."""
    own = [_seen(method.method) for method in methods]
    try:
        with noting():
            return any(
                own != [_seen(bound(spec, facts, levels, in_study=True)) for spec in specs]
                for specs, facts in trials
            )
    except UnknownTruth:  # a test needs it
        return True


def unreached_truths(cell: Cell, labels: Sequence[str], levels: Sequence[float]) -> None:
    """A DGP's coefficients are judged together: a study may well report only some of them."""
    truth, facts = cell.dgp.stated_truth(), cell.facts
    base, slopes = (
        replace(cell.dgp.facts(), trial=facts.trial, truths=facts.truths),
        [name for name in truth if name not in facts.stated],
    )
    unknown = [
        term.name
        for spec, method in zip(cell.estimators, cell.methods, strict=True)
        for term in method.terms
        if getattr(spec, "formula", None) and "se" in term.gives and term.name != CONSTANT
        if term.name in slopes and is_unknown(term.truth) and term.name not in facts.of_index
    ]
    outcome = facts.equation.response if facts.equation else facts.outcome
    other = 'name another variable with "outcome:", or ' * ("outcome" in cell.dgp.options())
    about = f"it is about {outcome}; {other}move it to the estimator"
    other_model = any(  # which gives its own note, or reports only effects
        isinstance(part, Likelihood) and (facts.equation and facts.equation.link) not in ("", part.kind)
        for spec in cell.estimators
        for part in spec.parts()
    )
    others: dict[str, list[str]] = {}  # the elements of a vector are judged together too
    for name in facts.stated:
        others.setdefault(element.vector if (element := element_of(name)) else name, []).append(name)
    for key, names in [("", slopes), *others.items()] if slopes else others.items():
        trials = [(cell.estimators, base.stating({**truth, **dict.fromkeys(names, v)})) for v in _TRIALS]
        path = ("dgp", "truth", *filter(None, [key]))
        if not _differ(cell.methods, trials, levels):
            if names is not slopes or not other_model:
                note(f" reaches no reported term: {about}.", *path, everywhere=True)
        elif names is slopes and unknown and not other_model:
            note(
                f" does not reach the term {unknown[0]} of a formula with another left side: {about}.", *path
            )
    for label, spec, method in zip(labels, cell.estimators, cell.methods, strict=True):
        for name in spec.truth:
            trials = [([spec.model_copy(update={"truth": spec.truth | {name: v}})], facts) for v in _TRIALS]
            if not _differ([method], trials, levels):
                path = ("estimators", label, "truth", *[name] * (name != EVERY_TERM))
                note(" reaches no reported term; remove it, or report that term.", *path, everywhere=True)


def unused_settings(layout: Layout, cell_keys: int, excluded: int) -> None:
    """`cell_keys` is how many grid keys the DGP reads, and `excluded` how many cells are left out."""
    settings = layout.settings
    own = {term.name for place, term in layout.having(("estimate",), {"method": [settings.baseline]})}
    others = [
        (p["method"], t.name) for p, t in layout.having(("estimate",), {}) if p["method"] != settings.baseline
    ]
    lone = any(
        len(series.terms) == 1
        for series in layout.series
        if layout.methods[series.method] != settings.baseline
    )
    unused = {
        "baseline": not (own & {name for _, name in others} or (len(own) == 1 and lone))
        and "no other method shares a term with it",
        "epsilon": not layout.having(("estimate", "truth"), {}) and "no estimate has a truth; state one",
        "size_adjust": not layout.having(("decision",), {}) and "no method has a test",
        "common_random_numbers": not cell_keys and "the DGP reads no grid key, so cells share their shocks",
        "exclude": not excluded and "no cell meets it",
        "precision": settings.replications <= 1024 and "a cell first decides after 1,024 replications",
    }
    for key, why in unused.items():
        if why and getattr(settings, key):
            note(f" has no effect: {why}.", key)
    for name in ("pvalue", "lower", "upper"):
        if name in settings.keep and not layout.having((name,), {}):
            note(f" holds {name}, which no method gives.", "keep")
    if settings.size_adjust and any(not has(term, ["verdict"]) for _, term in layout.entries):
        note(" leaves out a bootstrap at warp speed, whose replications have no p-values.", "size_adjust")
    if settings.size_adjust:
        with within("size_adjust"):
            at_null = [
                term for _, term in layout.having(("decision",), layout.selection(settings.size_adjust))
            ]
            if rate_is(at_null) == "power":
                null = null_of(at_null[0])
                note(
                    f" names a cell where the null ({null and null.words}) is false; name one where it is true."
                )
