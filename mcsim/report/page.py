"""The report, the index of a gallery, and a result in a notebook. Jinja escapes all text."""

import base64
import json
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mcsim.experiment.layout import describe
from mcsim.language.values import as_text
from mcsim.measures.formulas import MEASURES
from mcsim.plot.choice import figures
from mcsim.report import tested
from mcsim.report.notes import all_notes, extent, failure_notes, plural
from mcsim.report.pivot import available, featured, pivot
from mcsim.report.tables import Sheet, sheet
from mcsim.report.terminal import first_look
from mcsim.report.verdicts import STANDARD_ERRORS, claims
from mcsim.store.folder import to_yaml
from mcsim.store.outcome import Outcome
from mcsim.store.ownership import INDEX, REPORT, Written

_MOST_ROWS = 200


class Card(NamedTuple):
    """An experiment, as an index shows it."""

    name: str
    title: str
    sentence: str
    figures: list[str]
    claims: int
    missed: int
    differing: int  # known not to reproduce

    @property
    def score(self) -> str:
        return score([self])


def score(cards: Sequence[Card]) -> str:
    total, missed, differing = (sum(counts) for counts in zip(*(one[4:] for one in cards), strict=True))
    more = f", and {differing} known to differ from print" * bool(differing)
    return f"{total - missed - differing} of {total} expectations met{more}"


@cache
def _templates() -> Any:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def _table(outcome: Outcome, measure: str) -> tuple[str, Sheet]:
    table = pivot(outcome, [measure], [], [] if len(outcome.layout.methods) <= 8 else ["measure"], {})
    more = len(table.rows) - _MOST_ROWS
    remark = f"{plural(more, 'more row')} in summary.csv." * (more > 0)
    return MEASURES[measure].label, sheet(table._replace(rows=table.rows[:_MOST_ROWS]), remark=remark)


def _tested(outcome: Outcome) -> Sheet:
    rows, readings = tested.rows(outcome.layout), " ".join(tested.readings(outcome.layout))
    return Sheet(list(tested.HEADS), [[]], [], rows, readings)


def _model(outcome: Outcome) -> list[tuple[str, str]]:
    from mcsim.language.catalogue import kinds_in

    layout, dgp = outcome.layout, outcome.layout.document["dgp"]
    kind = kinds_in("mcsim.dgp").get(as_text(dgp.get("kind"))) if isinstance(dgp, dict) else None
    lines = (
        [("Model", " ".join(kind.__doc__.replace("`", "").split()))]
        if kind and kind.kind != "equations"
        else []
    )
    blocks = [
        ("Data", dgp),
        *((f"Method {label}", block) for label, block in layout.document["estimators"].items()),
    ]
    for label, block in blocks if layout.simulated else blocks[:1]:
        options = dict(block) if isinstance(block, dict) else {"kind": block}
        if options.get("vcov", "hac") != "hac" and "$" not in options["vcov"]:
            options.pop("lags", None)
            options.pop("kernel", None)
        if options.get("scheme", "wild") != "wild" and "$" not in options["scheme"]:
            options.pop("multipliers", None)
        equations = [
            as_text(line)
            for key in ("once", "equations")
            if isinstance(options.get(key), list)
            for line in options.pop(key)
        ]
        text = ": ".join(filter(None, (as_text(options.pop("kind")), describe(options))))
        lines.append((label, "\n".join([text, *equations])))
    return lines + [(f"Grid {key}", ", ".join(map(as_text, values))) for key, values in layout.grid.items()]


def publish(outcome: Outcome, out: Path) -> Path:
    """Write the figures and the report, and give the path of the report."""
    written = Written(out)
    layout, shown = outcome.layout, []
    if figures(layout) or (out / "figures").is_dir():
        from mcsim.plot.files import write_figures

        for spec, png in write_figures(outcome, written):
            image = base64.b64encode(png).decode()
            shown.append(
                {"image": image, "caption": spec.caption, "alt": spec.title or spec.caption or spec.__doc__}
            )
    main, attributes = featured(layout), outcome.summary.attrs
    page = (
        _templates()
        .get_template(REPORT)
        .render(
            title=layout.settings.title,
            paragraphs=[text for text in re.split(r"\n+", layout.settings.description) if text.strip()],
            extent=extent(outcome),
            partial=outcome.partial,
            model=_model(outcome),
            notes=all_notes(outcome),
            tested=_tested(outcome),
            figures=shown,
            claims=claims(outcome),
            standard_errors=STANDARD_ERRORS,
            tables=[_table(outcome, measure) for measure in main],
            more_tables=[_table(outcome, measure) for measure in available(layout) if measure not in main],
            failure_notes=failure_notes(outcome),
            failures=outcome.failures().head(_MOST_ROWS),
            simulated=layout.simulated,
            has_inputs=bool(written.names("inputs/")),
            experiment=to_yaml(layout.document),
            versions=", ".join(" ".join(pair) for pair in json.loads(attributes["versions"]).items()),
            stream=attributes["stream_version"],
        )
    )
    return out / written.write(REPORT, page.encode())


def card(outcome: Outcome) -> Card:
    settings, judged = outcome.layout.settings, claims(outcome)
    sentence = re.split(r"(?<=[.?])(?<!Fig\.)\s+(?=[A-Z])", " ".join(settings.description.split()))[0]
    name = outcome.folder.name if outcome.folder else outcome.layout.name
    return Card(
        name,
        settings.title,
        sentence,
        list(figures(outcome.layout)),
        len(judged),
        sum(claim.missed > 0 for claim in judged),
        sum(bool(claim.differs) for claim in judged),
    )


def write_index(title: str, chapters: Sequence[tuple[str, Sequence[Card]]], out: Path) -> Path:
    cards = [card for _, cards in chapters for card in cards]
    page = (
        _templates()
        .get_template(INDEX)
        .render(title=title, chapters=chapters, cards=cards, score=score(cards))
    )
    return out / Written(out).write(INDEX, page.encode())


def notebook_html(outcome: Outcome) -> str:
    parts = _templates().get_template("parts.html").module
    return str(
        parts.notebook(
            outcome.layout.settings.title,
            extent(outcome),
            first_look(outcome),
            _tested(outcome),
            all_notes(outcome),
            claims(outcome),
        )
    )
