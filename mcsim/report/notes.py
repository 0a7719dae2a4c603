"""Sentences about a run: its extent and its failures."""

from collections import Counter

from mcsim.experiment.layout import describe
from mcsim.store.outcome import Outcome


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def extent(outcome: Outcome) -> str:
    layout, counts = outcome.layout, outcome.counts.values()
    low, high = min(counts), max(counts)
    replications = (f"{low:,} to " if low < high else "") + plural(high, "replication")
    cells = plural(len({series.cell for series in layout.series}), "cell")
    text = f"{cells} of {replications}" + (f", seed {layout.settings.seed}." if layout.simulated else ".")
    return (
        f"Partial result: {text} The run aims at {layout.settings.replications:,}."
        if outcome.partial
        else text
    )


def failure_notes(outcome: Outcome) -> list[str]:
    """A line for each method that had failures, and the first traceback of each plug-in."""
    layout, worst, notes = outcome.layout, Counter[tuple[str, str, int]](), []
    for cell, method, _, reason, count in outcome.details["failures"]:  # terms mostly fail together
        worst[method, reason, cell] = max(worst[method, reason, cell], count)
    for i, method in enumerate(layout.methods):
        reasons = Counter[str]()
        for (own, reason, _), count in worst.items():
            reasons[reason] += count * (own == method)
        if reasons.total():
            total = sum(outcome.counts[series.identity] for series in layout.series if series.method == i)
            listed = ", ".join(f"{reason}: {count:,}" for reason, count in reasons.most_common() if count)
            notes.append(
                f"{method}: {reasons.total():,} of {plural(total, 'replication')} failed ({listed})."
            )
    shown = set()
    for method, (cell, replication, text) in outcome.details["tracebacks"].items():
        if text not in shown:
            shown.add(text)
            place = describe(layout.place(cell) | {"replication": replication})
            notes.append(f"First exception of {method}, at {place}:\n{text}")
    return notes
