"""A frame: what the page draws of one term's replications so far."""

import re
from typing import Any

import numpy as np

from mcsim.estimators.core.references import NORMAL, Reference
from mcsim.experiment.layout import has
from mcsim.explore.names import listed, number, shown
from mcsim.explore.running import Run
from mcsim.kernels import rows
from mcsim.kernels.lanes import Array
from mcsim.measures.formulas import of_tally
from mcsim.measures.nulls import null_of, rate_is
from mcsim.measures.terms import TermInfo
from mcsim.plot import draws, labels, remarks
from mcsim.wording import say
from mcsim.wording.mathematics import plain

# The built-in nulls that name something. A term holds them with their parts filled in.
_NULLS = (
    "a unit root in {variable}",
    "stationarity of {variable}",
    "no serial correlation in the errors up to lag {lags}",
    "no effect of {instruments} on {variable}",
    "valid instruments {instruments}",
    "valid moment conditions",
    "rank <= {rank}",
)


def _verdicts(own: Array, level: int) -> tuple[Array, Array]:
    """Whether each replication covers, and whether it rejects: 1, 0, or NaN if it cannot say."""
    lower, upper, rejected, accepted = own[rows.LOWER + rows.PER_LEVEL * level :][: rows.PER_LEVEL]
    truth = own[rows.TRUTH]
    unjudged = np.isnan(lower) | np.isnan(upper) | np.isnan(truth)
    covers = np.where(unjudged, np.nan, (lower <= truth) & (truth <= upper))
    return np.where(np.isnan(accepted), covers, accepted), rejected


def _curve(
    name: str, reference: Reference, ends: Array, centre: float = 0, scale: float = 1
) -> dict[str, Any]:
    xs = np.linspace(ends[0], ends[-1], 161)
    step = (xs[1] - xs[0]) * (1.5 if reference.tabulated else 0.1)  # a table is only piecewise smooth
    below, above = (reference.tail((xs + side - centre) / scale) for side in (-step, step))
    heights = (above - below) / (2 * step)
    return {"name": plain(name), "y": [number(float(f"{height:.4g}")) for height in heights]}


def _references(term: TermInfo) -> list[Reference]:
    """The limiting distribution, and then the test's own if that is another."""
    own = [Reference(term.law[0], tuple(term.law[1]))] if term.fixed_law else []
    return [NORMAL] * bool(term.law and term.law[0] == "t") + own


def _distribution(
    field: str, values: Array, rejects: Array, term: TermInfo, head: int
) -> dict[str, Any] | None:
    if not len(known := draws.finite(values)):
        return None
    references = _references(term) if field == "statistic" else []
    low, high = (0.0, 1.0) if field == "pvalue" else draws.extent(known)
    edges = draws.histogram(known, low, high)[1]
    edges[-1] += 1e-9 * (edges[-1] - edges[0])
    marks = [term.truth] if field == "estimate" else []
    tails = [reference.quantile(np.array([0.001, 0.999])) for reference in references[:1]]
    ends = np.sort(draws.finite(np.concatenate([edges[[0, -1]], marks, *tails])))[[0, -1]]
    curves = [
        _curve(say("{law} under the null", law=labels.distribution(reference)), reference, ends)
        for reference in references
    ]
    if field == "estimate" and known.std() > 1e-12 * abs(known.mean()):
        curves = [_curve(say("normal, same mean and sd"), NORMAL, ends, known.mean(), known.std())]
    return {
        "field": field,
        "name": (labels.ratio([term]) if field == "statistic" else "")
        or say({"estimate": "Estimate", "statistic": "Statistic", "pvalue": "p-value"}[field]),
        "edges": listed(edges),
        "ends": ends.tolist(),
        "counts": np.histogram(known, edges)[0].tolist(),
        "rejected": np.histogram(values[np.isfinite(values) & (rejects == 1)], edges)[0].tolist(),
        "total": len(known),
        "curves": curves,
        "truth": number(term.truth) if field == "estimate" else None,
        "values": listed(values[:head]),
    }


def _running(scores: Array, head: int, is_share: bool) -> list[list[float | None]]:
    """The count, the mean so far and its error, at some counts after the first `head`."""
    if len(scores) <= head:
        return []
    counts = np.unique(np.geomspace(head + 1, len(scores), 30).round().astype(int))
    known = np.isfinite(scores)
    centre = scores[known][0] if known.any() and not is_share else 0.0
    centred = np.where(known, scores - centre, 0)
    n, total, squares = (np.cumsum(part)[counts - 1] for part in (known, centred, np.square(centred)))
    errors = np.sqrt(np.maximum(squares / n - np.square(total / n), 0) / (n - (not is_share)))
    return list(map(list, zip(counts.tolist(), listed(centre + total / n), listed(errors), strict=True)))


def _readings(
    run: Run, at: tuple[int, int, int], scores: dict[str, Array], head: int
) -> list[dict[str, Any]]:
    method, i, level = at
    terms, measuring = run.cell.terms[method], run.experiment.measuring
    term, alpha, rate = terms[i], measuring.levels[level], rate_is([terms[i]])
    counted = run.ledger.accounts[run.cell.identities[method]].tally()
    assert counted
    measures = of_tally(counted, terms, measuring)
    tested = {"size": "Size", "power": "Power"}.get(rate, "Rejection rate")
    titles = {
        "coverage": say("{name} of {level} intervals", name=say("Coverage"), level=f"{100 * (1 - alpha):g}%"),
        "rejection": say("{name} at {level}", name=say(tested), level=f"{100 * alpha:g}%"),
    }
    kinds = {
        "coverage": ("region", "Coverage", 1 - alpha),
        "rejection": (
            "decision",
            tested,
            np.nan if rate == "power" else alpha,
        ),
        "mean": ("estimate", "Mean", term.truth),
    }
    return [
        {
            "measure": measure,
            "name": say(name),
            "title": titles.get(measure, say(name)),
            "value": number(measures[measure][0][index]),
            "error": number(measures[measure][1][index]),
            "target": number(target),
            "scores": listed(scores[measure][:head]) if has_course else None,
            "later": _running(scores[measure], head, measure != "mean") if has_course else [],
        }
        for measure, (need, name, target) in kinds.items()
        for index in [i if measure == "mean" else (i, level)]
        # At warp speed only all the replications together give a rate.
        for has_course in [measure == "mean" or has(term, ["verdict"])]
        if has(term, [need])
    ]


def _null(term: TermInfo) -> str:
    if not (null := null_of(term)):
        return ""
    sign, _, value = null.words.removeprefix(f"{term.name} ").partition(" ")
    if null.words.startswith(f"{term.name} ") and sign in ("=", "<=", ">="):
        sign = {"<=": "≤", ">=": "≥"}.get(sign, sign)
        if value == "its truth" and not term.varies:
            value = labels.number(term.truth + 0)
        return f"H₀: {shown(term.name, 'term')} {sign} {say(value)}"
    for phrase in _NULLS:
        if match := re.fullmatch(re.sub(r"{(\w+)}", r"(?P<\1>.+)", phrase), null.words):
            return f"H₀: {say(phrase, **{key: shown(part) for key, part in match.groupdict().items()})}"
    return f"H₀: {plain(say(null.words))}"


def _truth(term: TermInfo) -> dict[str, Any]:
    """What stands beside the mean. Only a simulated truth has a standard error."""
    if term.varies:
        return {"title": say("The truth varies by replication"), "value": None, "error": 0}
    if np.isnan(term.truth):
        return {"title": say("No true value is known"), "value": None, "error": 0}
    title = say("Simulated truth" if term.truth_error else "Truth")
    return {"title": title, "value": number(term.truth), "error": number(term.truth_error)}


def _fitted(run: Run, method: int) -> str:
    layout = run.experiment.layout
    place = run.cell.place | {"method": layout.methods[method]}
    return plain(remarks.fitted(layout, [place], labels.value))


def frame(run: Run, method: int, i: int, level: int, head: int) -> dict[str, Any]:
    """The first `head` replications are given one by one, and all of them in sum."""
    term, own, inference = run.cell.terms[method][i], run.rows(method, i), run.cell.methods[method]
    gives = inference.terms[i].gives
    fields = [field for field in ("statistic", "estimate") if field in term.fields]
    fields += ["pvalue"] * ("pvalue" in gives)
    with np.errstate(all="ignore"):
        covers, rejects = _verdicts(own, level)
        found = [_distribution(field, own[rows.FIELDS[field]], rejects, term, head) for field in fields]
        scores = {"coverage": covers, "rejection": rejects, "mean": own[rows.ESTIMATE]}
        readings = _readings(run, (method, i, level), scores, head)
    ends = own[rows.LOWER + rows.PER_LEVEL * level :, :head]
    return {
        "count": run.done,
        "head": min(head, run.done),
        "finished": run.finished,
        "failed": int((own[rows.FAILURE] > 0).sum()),
        "term": term.name,
        "terms": [[other.name, shown(other.name, "term")] for other in run.cell.terms[method]],
        "null": _null(term),
        "fitted": _fitted(run, method),
        "distributions": list(filter(None, found)),
        # A method that gives its own p-value is not judged by critical values.
        "critical": [None, None]
        if "pvalue" in gives
        else list(map(number, inference.critical[i, level, :2])),
        "readings": readings,
        "truth": _truth(term),
        "intervals": [listed(ends[0]), listed(ends[1])] if "lower" in term.fields else None,
        "truths": listed(own[rows.TRUTH, :head]) if term.varies else None,
    }
