"""YAML as people save and type it."""

from pathlib import Path

import pytest
import xarray as xr

import mcsim

CLEAN = """\
title: Coverage
replications: 1000
significance: 0.05
grid:
  n: [20, 50]
dgp:
  kind: linear
  beta: [1, -0.5]
estimators:
  robust: {kind: ols, vcov: "hc3", terms: [x1]}
"""
TYPED = {
    "crlf": ("\n", "\r\n"),
    "tabs": ("  ", "\t"),
    "no-break spaces": (" ", "\u00a0"),
    "full-width indent": ("  ", "\u3000"),
    "full-width colon": (": ", "："),
    "full-width comma": (", ", "，"),
    "full-width brackets": ("[20, 50]", "【20, 50】"),
    "curly quotes": ('"hc3"', "“hc3”"),
    "unicode minus": ("-0.5", "−0.5"),
    "capitals": ('ols, vcov: "hc3"', "OLS, vcov: HC3"),
    "exponent": ("1000", "1e3"),
    "underscore": ("1000", "1_000"),
    "percent": ("0.05", "5%"),
    "no space": ("replications: ", "replications:"),
    "no space in braces": ("kind: ols", "kind:ols"),
    "single value": ("[x1]", "x1"),
}
REFUSED = {
    "thousands": ("[20, 50]", "[20, 1,000]", "line 5.*ambiguous"),
    "thousands alone": ("[20, 50]", "[1,000]", "line 5.*ambiguous"),
    "decimal comma": ("0.05", "0,05", "line 3.*ambiguous"),
    "decimal comma in a list": ("-0.5]", "-0,5]", "line 8.*ambiguous"),
    "repeated key": ("grid:", "title: Again\ngrid:", "line 4.*repeated.*line 1"),
    "repeated value": ("50]", "20.0]", "line 5.*repeats"),
    "empty": (CLEAN, "", "line 1.*empty"),
    "unclosed": ("50]", "50", "line 5.*closed"),
    "python tag": ("Coverage", "!!python/name:os.getcwd", "line 1.*not allowed"),
    "misspelt key": ("replications", "replicatons", 'line 2.*Did you mean "replications"'),
    "wrong type": ("1000", "many", "line 2.*must be a number"),
    "unknown kind": ("linear", "liner", 'line 7.*Did you mean "linear"'),
    "unknown choice": ('"hc3"', "hc5", "line 10.*estimators.robust.vcov.*hc0, hc1"),
    "unknown term": ("[x1]", "[x9]", "line 10.*x9.*x1"),
    "unknown variable": ("terms: [x1]", "formula: y ~ z", 'line 10.*variable "z"'),
    "impossible parameter": ("  beta", "  sigma: -1\n  beta", "line 8.*above 0"),
    "small n": ("20,", "2,", "line 10.*too small"),
    "unread grid key": ("dgp:", "  gamma: [1]\ndgp:", "line 6.*read by nothing"),
    "reserved grid key": ("dgp:", "  sd: [1]\ndgp:", "line 6.*cannot be a grid key"),
    "missing plug-in": ("grid:", "plugins: [absent.py]\ngrid:", "line 4.*absent.py"),
    "bad figure": ("grid:", "figures: [{kind: coverage, x: m}]\ngrid:", 'line 4.*dimension "m"'),
    "empty expectation": (
        "grid:",
        "expect: [{measure: bias, where: {n: 7}, value: 0}]\ngrid:",
        "line 4.*not among",
    ),
    "too big": ("1000", "1e12", r"line 2.*keep: \[\]"),
    "long file": ("Coverage", "x" * 300_000, "limit"),
    "nesting": ("Coverage", "[" * 5000 + "]" * 5000, "line 1.*limit"),
    "aliases": (
        "title: Coverage",
        "a0: &a0 [1, 1]\n" + "\n".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]" for i in range(25)),
        "limit",
    ),
    "long expression": ("-0.5", "1+" * 5000 + "1", "line 8.*limit"),
    "cells": ("[20, 50]", "{from: 20, to: 1e6, steps: 1e6}", "line 5.*at most"),
    "observations": ("50]", "1e12]", "line 5.*at most"),
    "regressors": ("-0.5", "1, " * 500 + "1", "line 8.*limit"),
}


def run(content):
    Path("study.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return mcsim.run("study.yaml")


@pytest.mark.parametrize("name", TYPED)
def test_a_file_as_typed_gives_the_clean_result(name):
    assert TYPED[name][0] in CLEAN
    xr.testing.assert_equal(run(CLEAN.replace(*TYPED[name])).summary, run(CLEAN).summary)


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("utf-8-sig", "覆盖率"),
        ("utf-16", "覆盖率"),
        ("utf-16-be", "Größe"),
        ("gbk", "异方差下的覆盖率，稳健"),
        ("cp1252", "Größe – café"),
    ],
)
def test_an_encoding_is_recognised(encoding, title):
    assert run(CLEAN.replace("Coverage", title).encode(encoding)).summary.attrs["title"] == title


@pytest.mark.parametrize("label", ["no", "null", "1", "1.0", "true"])
def test_a_label_stays_text(label):
    assert run(CLEAN.replace("robust", label) + f"baseline: {label}\n").summary["method"].item() == label


@pytest.mark.parametrize("name", REFUSED)
def test_a_fault_gets_the_line_and_the_cause(name):
    old, new, message = REFUSED[name]
    with pytest.raises(mcsim.InputError, match=f"(?s)study.yaml.*{message}"):
        run(CLEAN.replace(old, new))
