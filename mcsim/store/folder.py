"""The results folder: reading it, and taking it over for a run without losing what it holds."""

import atexit
import io
import itertools
import json
import logging
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import xarray as xr
from ruamel.yaml import YAML

from mcsim.engine.ledger import Ledger
from mcsim.experiment.experiment import Experiment
from mcsim.experiment.layout import Layout
from mcsim.experiment.resources import COPIES
from mcsim.language.errors import InputError, RunError, choose
from mcsim.language.versions import FORMAT
from mcsim.store.draws import open_netcdf, write_draws
from mcsim.store.files import TEMPORARY, replacing, write_text
from mcsim.store.outcome import Outcome, spreadsheet_safe
from mcsim.store.parts import Parts
from mcsim.store.summary import summarise

log = logging.getLogger("mcsim")

SUMMARY, DRAWS, UNFINISHED, PARTS, LOCK = "summary.nc", "draws.nc", "unfinished.json", "parts", ".lock"
_OURS = (DRAWS, PARTS, COPIES, "experiment.yaml", "summary.csv", "report.html")


def holds_result(path: Path) -> bool:
    return (path / SUMMARY).exists() or (path / UNFINISHED).exists()


def _check_format(version: Any, path: Path) -> None:
    if version > FORMAT:
        raise InputError(f"a later mcsim wrote {path}, in format {version}. Upgrade mcsim to open it.")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot read {path} ({error}).\nRun the experiment again to rebuild it.") from None


def _finished(path: Path) -> Outcome | None:
    if not (path / SUMMARY).exists():
        return None

    def draws() -> xr.Dataset:
        if not outcome.layout.settings.keep:
            return xr.Dataset(
                attrs={k: v for k, v in summary.attrs.items() if k not in ("layout", "details")}
            )
        with _reading(path / DRAWS):
            return open_netcdf(path / DRAWS, lazily=True)

    with _reading(path / SUMMARY):
        summary = open_netcdf(path / SUMMARY)
        _check_format(summary.attrs["format_version"], path)
        outcome = Outcome(summary, draws, path)
    return outcome


def _planned(path: Path) -> Layout | None:
    """The layout of the run that is under way, or was cut short."""
    if not (path / UNFINISHED).exists():
        return None
    with _reading(path / UNFINISHED):
        content = json.loads((path / UNFINISHED).read_text("utf-8"))
        _check_format(content["format_version"], path)
        return Layout.from_json(content["layout"])


def _restored(parts: Parts, repair: bool) -> Ledger:
    ledger = Ledger(parts.layout, parts.add)
    for record in parts.records(repair):
        ledger.restore(record)
    ledger.discard_overlaps()
    return ledger


def _from_parts(path: Path, parts: Parts, ledger: Ledger, experiment: Experiment | None = None) -> Outcome:
    def draws() -> xr.Dataset:
        if not parts.layout.settings.keep:
            return xr.Dataset()
        scratch = Path(tempfile.mkdtemp(prefix="mcsim-"))
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        write_draws(scratch / DRAWS, ledger, parts.records())
        return open_netcdf(scratch / DRAWS, lazily=True)

    return Outcome(summarise(ledger), draws, path, parts.layout, experiment)


def read(path: Path) -> Outcome:
    """An unfinished run is read from its parts, unless that would hide numbers of the result before it."""
    if not holds_result(path):
        others = sorted(str(other) for other in path.parent.glob("*") if holds_result(other))
        raise InputError(f"there is no result in {path}.{choose(path, others)}")
    path = path.absolute()
    earlier, layout = _finished(path), _planned(path)
    if layout is not None:
        parts = Parts(path / PARTS, layout)
        ledger = _restored(parts, repair=False)
        current = _from_parts(path, parts, ledger)
        if earlier is None or ledger.complete or current.covers(earlier):
            return current
    assert earlier is not None
    return earlier


def known_probes(path: Path) -> dict[str, Any]:
    """What the plug-ins of the stored run returned, so that an unchanged one need not be tried again."""
    with suppress(InputError, OSError):
        layout = _planned(path) or getattr(_finished(path), "layout", None)
        return layout.probes if layout else {}
    return {}


def _loses(old: Layout, new: Layout, stored: Any) -> bool:
    """Whether going on with `new` would lose numbers. `stored` gives the most replications of any series."""
    before, after = old.settings, new.settings
    looser = any(target > before.precision.get(name, 0) for name, target in after.precision.items())
    looser |= bool(after.precision) and not set(before.precision) <= set(after.precision)
    return (
        not {series.identity for series in old.series} <= {series.identity for series in new.series}
        or any(
            not set(getattr(before, key)) <= set(getattr(after, key))
            for key in ("keep", "significance", "quantiles", "epsilon")
        )
        or any(
            getattr(before, key) and getattr(before, key) != getattr(after, key)
            for key in ("baseline", "size_adjust")
        )
        or looser
        or (after.replications < before.replications and after.replications < stored())
    )


def to_yaml(document: Mapping[str, Any]) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width = None, 4096
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.representer.ignore_aliases = lambda *_: True
    yaml.dump(dict(document), text)
    return text.getvalue()


class Folder:
    """A results folder that one run has to itself, as a context manager."""

    def __init__(self, path: Path, layout: Layout, overwrite: bool = False) -> None:
        self.path, self.layout, self.overwrite = path, layout, overwrite

    def _lock(self) -> None:
        """The system drops this lock when its process dies, so none is ever stale."""
        from filelock import FileLock, Timeout

        self._held = FileLock(self.path / LOCK, timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.path).close()
            self._held.acquire()
        except Timeout:
            raise RunError(
                f"Another run is writing to {self.path}. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot write to {self.path}: {error.strerror}.\nChoose another folder with --out."
            ) from None

    def _would_lose(self) -> bool:
        try:
            finished, planned = _finished(self.path), _planned(self.path)
        except InputError:  # it cannot be read, so nobody can say what it is worth
            return True
        if planned and not any((self.path / PARTS).glob("*.part")):
            planned = None
        layouts = [layout for layout in (finished and finished.layout, planned) if layout]
        return any(_loses(old, self.layout, lambda: max(read(self.path).counts.values())) for old in layouts)

    def _move_aside(self) -> None:
        path = self.path.resolve()
        if Path.cwd().is_relative_to(path):
            raise InputError(
                "this run would replace the result in the current folder. Use --out or --overwrite."
            )
        spare = next(
            other for i in itertools.count(1) if not (other := path.with_name(f"{path.name}.{i}")).exists()
        )
        self._held.release()  # Windows cannot rename a folder that has an open file
        try:
            path.rename(spare)
            path.mkdir()
        except OSError as error:
            raise RunError(f"Cannot move the earlier result to {spare}: {error.strerror}.") from None
        self._lock()
        log.warning("%s held numbers that this run would lose, so it was moved to %s.", self.path, spare.name)

    def __enter__(self) -> "Folder":
        self._lock()
        try:
            if not holds_result(self.path) and not (self.path / PARTS).is_dir() and not self.overwrite:
                for name in _OURS:
                    if (self.path / name).exists():
                        raise InputError(
                            f"the folder {self.path} holds no result, yet has a {name}.\nChoose another with --out."
                        )
            if holds_result(self.path) and not self.overwrite and self._would_lose():
                self._move_aside()
            for leftover in (*self.path.glob(f".*{TEMPORARY}"), *self.path.glob(f"*/.*{TEMPORARY}")):
                leftover.unlink()
            self.parts = Parts(self.path / PARTS, self.layout)
            self.ledger = _restored(self.parts, repair=True)
        except BaseException:
            self._held.release()
            raise
        return self

    def __exit__(self, *exception: Any) -> None:
        self._held.release()

    def begin(self, copies: Mapping[str, str]) -> None:
        self._copies = copies
        write_text(
            self.path / UNFINISHED, json.dumps({"format_version": FORMAT, "layout": self.layout.to_json()})
        )
        if not (self.path / SUMMARY).exists():
            self._write_inputs()

    def _write_inputs(self) -> None:
        for name, text in self._copies.items():
            write_text(self.path / name, text)
        write_text(self.path / "experiment.yaml", to_yaml(self.layout.document))

    def finish(self, experiment: Experiment | None = None) -> tuple[Outcome, bool]:
        """The outcome, and whether it became the folder's result: one that is partial replaces no fuller one."""
        self.parts.flush()
        self.parts.compact()
        path, ledger = self.path.absolute(), self.ledger
        outcome = _from_parts(path, self.parts, ledger, experiment)
        if not ledger.complete and (earlier := _finished(path)) and not outcome.covers(earlier):
            return outcome, False
        if self.layout.settings.keep:
            with replacing(path / DRAWS) as temporary:
                write_draws(temporary, ledger, self.parts.records())
            outcome = Outcome(
                outcome.summary, lambda: open_netcdf(path / DRAWS, lazily=True), path, self.layout, experiment
            )
        with replacing(path / SUMMARY) as temporary:
            temporary.write_bytes(outcome.summary.to_netcdf(engine="h5netcdf"))
        frame = outcome.frame()
        labels = [*self.layout.grid, "method", "term"]
        frame[labels] = frame[labels].map(spreadsheet_safe)
        text = frame.to_csv(index=False, lineterminator="\n")
        # Excel needs the mark.
        write_text(path / "summary.csv", text, "utf-8" if text.isascii() else "utf-8-sig")
        self._write_inputs()
        for stale in [*self.parts.unused, *[path / DRAWS] * (not self.layout.settings.keep)]:
            stale.unlink(missing_ok=True)
        (path / UNFINISHED).unlink()
        return outcome, True
