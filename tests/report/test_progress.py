from types import SimpleNamespace

from mcsim.report import progress


def test_the_time_left_leaves_out_the_time_spent_compiling(monkeypatch, caplog):
    clocks = SimpleNamespace(wall=0.0, working=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clocks.wall))
    monkeypatch.setattr(progress, "working_time", lambda: clocks.working)
    layout = SimpleNamespace(settings=SimpleNamespace(precision=None))
    ledger = SimpleNamespace(merged=0, under_way={}, finished=[], accounts=[0], ceiling=100, layout=layout)
    shown = progress.Progress(ledger, True)
    with caplog.at_level("INFO", "mcsim"):
        for clocks.wall, clocks.working, ledger.merged in [(1, 0, 1), (30, 0.1, 2), (64, 4, 11)]:
            shown.update()
    assert caplog.messages == ["11% done, about 36 s left."]
