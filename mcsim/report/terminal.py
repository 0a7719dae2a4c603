"""The summary and the verdicts, as a terminal shows them."""

from mcsim.report.notes import extent, plural
from mcsim.report.pivot import featured, pivot, usual
from mcsim.report.tables import Sheet, aligned, as_plain, sheet
from mcsim.report.tested import tested_text
from mcsim.report.verdicts import claims
from mcsim.store.outcome import Outcome

_MOST_ROWS, _MOST_VERDICTS = 40, 6


def first_look(outcome: Outcome) -> Sheet:
    """The usual measures side by side, or, if that is too long, the experiment's main one by method."""
    layout = outcome.layout
    table = pivot(outcome, usual(layout) or ["replications"], [], ["measure"], {})
    if len(table.rows) > _MOST_ROWS:
        slopes = {"term": [term for term in layout.terms if term != "const"] or layout.terms}
        measures = featured(layout) or ["replications"]
        slopes = slopes if outcome.points(measures[0], slopes) else {}
        table = pivot(outcome, measures[:1], [], [] if len(layout.methods) <= 6 else ["measure"], slopes)
    more = len(table.rows) - _MOST_ROWS
    return sheet(
        table._replace(rows=table.rows[:_MOST_ROWS]),
        remark=f"{plural(more, 'more row')} not shown." * (more > 0),
    )


def summary_text(outcome: Outcome) -> str:
    head = f"{outcome.layout.settings.title}\n{extent(outcome)}"
    return "\n\n".join([head, as_plain(first_look(outcome)), tested_text(outcome.layout)])


def verdicts_text(outcome: Outcome) -> str:
    """For a claim with many cells, those that fit worst."""
    blocks = []
    for claim in claims(outcome):
        rows = (
            claim.rows
            if len(claim.rows) <= _MOST_VERDICTS
            else claim.worst[: _MOST_VERDICTS if claim.verdict != "met" else 3]
        )
        more, lone = len(claim.rows) - len(rows), not any(row[0] for row in rows)
        table = aligned(
            [row[lone:] for row in (claim.heads, *rows)], 1 - lone
        ) + f"\nand {more} more, which fit no worse" * bool(more)
        table += f"\n{claim.differs}" * bool(claim.differs)
        blocks.append(
            f"{claim.verdict.upper()}: {claim.text}\n  {claim.subject}\n  " + table.replace("\n", "\n  ")
        )
    return "\n\n".join(blocks)
