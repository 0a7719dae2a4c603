import json
import signal
import sys
from http.client import HTTPConnection
from pathlib import Path

import pytest

from mcsim.explore import export
from tests.driving import PATIENCE, ROOT, STUDY, command, start

ASKED = {"positions": [0] * 5, "method": 0, "term": None, "level": 0, "rep": 0, "page": 0, "serial": 0}


def status(server, body=ASKED, **headers):
    connection = HTTPConnection("127.0.0.1", server.server_port)
    headers = {"X-Mcsim-Identity": server.identity} | headers
    connection.request(
        "POST" if body else "GET", "/yaml" if body else "/", body and json.dumps(body), headers
    )
    with connection.getresponse() as response:
        return response.status


@pytest.fixture
def study():
    pytest.importorskip("bokeh", reason="the extra explore is not installed")
    Path("study.yaml").write_text(json.dumps(STUDY))
    return "study.yaml"


def test_only_its_own_page_is_answered(serve):
    server = serve(STUDY)
    assert server.server_address[0] == "127.0.0.1"
    assert status(server, Origin=server.address[:-1]) == 200
    for body in (ASKED, None):
        assert status(server, body, Origin="http://other.example") == 403
        assert status(server, body, Origin="null") == 403
        assert status(server, body, Host=f"other.example:{server.server_port}") == 403


def test_only_positions_of_the_controls_are_taken(serve):
    server = serve(STUDY)
    changes = [{"positions": [first, 0, 0, 0, 0]} for first in (-1, 31, 0.5, "1", True, None)]
    changes += [{"positions": []}, {"method": 2}, {"term": "x9"}, {"term": []}, {"rep": 1000}, {"dgp": "iid"}]
    assert {status(server, ASKED | change) for change in changes} == {400}


def test_the_page_of_another_server_gets_no_numbers(serve):
    assert status(serve(STUDY), **{"X-Mcsim-Identity": serve(STUDY).identity}) == 409


def test_a_port_in_use_is_named(serve, study, capsys):
    port = serve(STUDY).server_port
    code, printed = command(capsys, "explore", study, "--no-browser", "--port", port)
    assert code == 2 and f"Port {port} is in use" in printed


def test_without_the_extra_it_says_how_to_install_it(monkeypatch, capsys):
    monkeypatch.setattr("mcsim.explore.find_spec", lambda name: None)
    code, printed = command(capsys, "explore", "robust_coverage")
    assert code == 2 and "pip install bokeh" in printed


def test_an_export_replaces_only_an_export(study, capsys):
    Path("page.html").write_text("mine")
    arguments = "explore", study, "--export", "page.html"
    assert command(capsys, *arguments)[0] == 2
    assert Path("page.html").read_text() == "mine"
    assert command(capsys, *arguments, "--overwrite")[0] == command(capsys, *arguments)[0] == 0


def test_too_big_an_export_is_refused(study, capsys, monkeypatch):
    monkeypatch.setattr(export, "MOST_BYTES", 1000)
    code, printed = command(capsys, "explore", study, "--export", "page.html")
    assert code == 2 and "fewer grid values" in printed and not Path("page.html").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_stops_it_plainly(study):
    process = start(
        *("explore", Path(study).absolute(), "--no-browser"),
        cwd=ROOT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert "http://127.0.0.1:" in process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == 130
    assert process.stdout.read().endswith("Stopped.\n")
