"""A row for each form that a message or a note suggests. `Row` says how to write one."""

from tests.errors.advice import Row
from tests.errors.advice_rows_each import SEARCHES
from tests.errors.advice_rows_elements import ELEMENTS
from tests.errors.advice_rows_estimators import DRAWS, ESTIMATORS, OPTIONS, STEPS
from tests.errors.advice_rows_families import FAMILIES
from tests.errors.advice_rows_measures import LATER
from tests.errors.advice_rows_ml import LIKELIHOODS
from tests.errors.advice_rows_models import MODELS, TRUTHS
from tests.errors.advice_rows_moments import MOMENTS
from tests.errors.advice_rows_panels import DYNAMIC_PANELS
from tests.errors.advice_rows_schemes import SCHEMES
from tests.errors.advice_rows_vectors import VECTORS
from tests.errors.advice_rows_warp import WARP
from tests.errors.advice_studies import (
    LINEAR,
    PANEL,
    WAGES,
    equation,
    figure,
    method,
    model,
    ols,
    plugin,
    solve,
    steps,
    table,
)

EXPRESSIONS = [
    Row('write "<>"', equation("y = x > 0 «&→<>» x1 > 0")),
    Row('write "<>", or', equation("y = x > 0 «|→<>» x1 > 0")),
    Row('"or", or <>.', equation("y = «|x|→<>»")),
    Row('for "not", write <>.', equation("y = («!x→<>»)")),
    Row("write <> for a remainder", equation("a = trend, b = 2, y = «a % b→<>»")),
    Row("write <> for a lag", equation("y = «x[1]→<>»")),
    Row("before the name, so write <>.", equation("«y = 0.5 * y[t-1] + x→<>»")),
    Row("can read a lead, as <>, and", ols("y ~ «x[t+1]→<>»")),
    Row("beside the formula, write <>.", ols("y ~ x«[x1 > 0]→, <>»")),
    *(
        Row(
            'instruments go beside the formula, as in "<>".',
            method(f"iv, «formula: '{typed}'→<>»", y="x + normal(), z = normal(), w = normal()"),
        )
        for typed in ("y ~ w + [x ~ z]", "y ~ w (x = z)")
    ),
    Row("every observation, so write <>.", equation("y = «x[x1 > 0]→<>»")),
    Row("in an estimator, write <>.", steps("m: mean(«x[x1 > 0]→<>»)")),
    Row("beside the formula, as in <>, and", method("ols, formula: y ~ x« | firm→, <>»", dgp=PANEL)),
    Row("have no names, as in <>, and", equation("y = «normal(0, sd = 2)→<>»")),
    Row("do not chain; write <>.", equation("a = 0, b = x, c = 1, y = «a < b < c→<>»")),
    Row('no "~". To compare, write "<>"', equation("y = x", "n: 40, truth: {mean: 1 «=→<>» 1}")),
    Row('no meaning here. To compare, write "<>"', ols("y ~ x", "subset: h «=→<>» 1")),
    Row('is not an equation. Write it as "<>..."', model("«→<>»normal()")),
    Row('is not a formula. Write it as "<>"', ols("«y→<>»")),
    Row("Write <> for that arithmetic", ols("y ~ «x1 / x2→<>»")),
    Row("arithmetic, <> for an interaction", ols("y ~ «x1 / x2→<>»")),
    Row("smaller first, as in <>.", ols("y ~ «L(4/1)→<>».x")),
    Row('two sides joined by …as in "<>"', method("wald, formula: y ~ x1, test: [«x1→<>»]")),
    Row("Before a dot write L, <>, F", ols("y ~ «lag2→<>».x")),
    Row("Between numbers, use <>(condition", steps("m: «coalesce(→<>(mean(x) > 0, »mean(x), 0)")),
    Row("as in <>.", equation("y = «chi2()→<>»")),
    Row("write <>(...) with brackets", equation("y = «normal→<>()»")),
    Row('write "to", as in <>.', ols("y ~ «L(1/$p + 1)→<>».x") + "grid: {p: [1, 2]}"),
]

FILES = [
    Row(
        "Write <> to read the grid's",
        "dgp: {kind: linear, n: 40, sigma: «s→<>»}\ngrid: {s: [1, 2]}\nestimators: ols",
    ),
    Row(
        "under grid and write <>.",
        "dgp: {kind: linear, n: 40, «sigma: sigma}→<>}\ngrid: {sigma: [1, 2]}»\nestimators: ols",
    ),
    Row("or a list as <>.", "dgp: {kind: linear, n: 40, sigma: $s}\nestimators: ols\ngrid:\n  s: «1, 2→<>»"),
    Row(
        "Write <> for a half and 1000 for a thousand.",
        "estimators: ols\ndgp:\n  kind: linear\n  n: 40\n  sigma: «0,5→<>»",
    ),
    Row(
        "Write <> for a half and 1000 for a thousand, and",
        "dgp: {kind: linear, n: 40, sigma: «0,5→<>»}\nestimators: ols",
    ),
    Row("Put quotes around it, as in <>.", LINEAR + "figures: [{kind: coverage, «title: Size, 5→<>»}]"),
    Row("a Windows path, as in <> or", LINEAR + 'title: «"$\\sigma$"→<>»'),
    Row("for TeX, as in <>.", LINEAR + 'title: «"$\\beta$"→<>»'),
    Row(
        "Use single quotes, as in <>, or",
        model("z = y", 'data: «".\\temp.csv"→<>»'),
        (("temp.csv", WAGES[0][1]),),
    ),
    Row("Give each a label, as in <>.", "dgp: {kind: linear, n: 40}\n«estimators: [ols, ols]→<>»"),
    Row("width in inches, as in <>, or", LINEAR + "size: «wide→<>»"),
    Row("8cm, or <> with a height", LINEAR + "size: «wide→<>»"),
    Row(
        "Write <>, or for the values",
        "dgp: {kind: linear, n: 40}\nestimators: {hc3: ols}\nlabels: {«hc3: [a]→<>»}",
    ),
    Row("Write 0.05 or <>, or -", table("«five→<>»  0.95")),
    Row("Write <> where there is no value", table("«→<>»  0.95")),
    Row("Write it as:\ntable: |\n…hc3 <>8", table("0.9 0.9").replace("    hc3  0.9 0.9", "«→    hc3 <>8»")),
    Row(
        'that is false, as in "<>"',
        "dgp: linear\ngrid: {n: [20, 40]}\nestimators: {m: {kind: ols, «h0: 1→<>»}}\nfigures: [power]",
    ),
    Row(
        "Between spaces, write <> for",
        model("z = x", "data: d.txt"),
        (("d.txt", "x y\n1 2\n3« → <>»\n4 5\n"),),
    ),
    Row(
        "read as numbers; write <> for them",
        model("z = x", "data: d.csv"),
        (("d.csv", "Missing data are indicated by -99.99 or -999.\n\nx,y\n1,2\n3,«-99.99→<>»\n4,5\n"),),
    ),
]

FIGURES = [
    Row(
        'values of a test, so it needs "<>"', figure("distribution, critical: true, «of: estimate→<>»", h0=1)
    ),
    Row('"where", or use "kind: <>"', figure("«size→<>»")),
    Row('squared error, so it needs "<>"', figure("measure, split: true, «measure: bias→<>»")),
    Row('rep has no effect: it needs "<>"', figure("paths, rep: 2«→, <>»")),
    Row('it needs "<>" or autocorrelation', figure("moments, lags: 2«→, <>»")),
]

OWN_DGP = "plugins: [mine.py]\ndgp: {kind: mine, n: 40}\nestimators: mean"
OWN_METHOD = "plugins: [mine.py]\ndgp: {kind: iid, n: 40}\nestimators: {m: {kind: mine, %s}}"
PLUGINS = [
    Row(
        "as in <>, and not from",
        OWN_DGP,
        plugin("dgp", "mine(rng, n): return {'y': «np.random.normal(size=n)→<>»}"),
    ),
    Row(
        "as in <>, and set no seed",
        OWN_DGP,
        plugin("dgp", "mine(rng, n): return {'y': «np.random.default_rng(1).normal(size=n)→<>»}"),
    ),
    Row(
        "Write np.array([one.normal(...)<>])",
        OWN_METHOD % "",
        plugin(
            "estimator(batch=True)",
            "mine(data, rng): return {'a': «rng.normal()→np.array([one.normal()<>])»}",
        ),
    ),
    Row(
        "one null for all, as in <>.",
        OWN_METHOD % "«h0: {a: 0, b: 1}→<>»",
        plugin(
            "estimator", "mine(data, h0): return {k: {'estimate': 1.0, 'pvalue': 0.5 + h0 / 9} for k in 'ab'}"
        ),
    ),
    Row(
        "or write <> if that",
        OWN_METHOD % "«h0: 1→<>»",
        plugin("estimator", "mine(data): return {'a': {'estimate': 1.0, 'pvalue': 0.5}}"),
    ),
    Row(
        "a variable of the data, as in <>, which",
        "plugins: [mine.py]\n"
        + model("y = normal()«→, <>»", estimator="{kind: bootstrap, scheme: block, length: 5, of: mine}"),
        plugin(
            "estimator", "mine(data): return {'a': (data['y']«[1:] * data['y'][:-1]→ * data['y1']»).mean()}"
        ),
        stays=True,
    ),
]

POWER = "dgp: {kind: linear, n: 40, beta: [0, 0.3]}\nestimators: {m: {kind: ols, terms: [x1], h0: 0}}"
WIDE = (("wide.csv", "rep,term,estimate\n1,a,1\n1,b,2\n2,a,2\n2,b,4\n"),)
CALLS = [
    Row("then the time, as in <>.", "", WAGES, "mcsim.estimate('mean', 'wages.csv', panel=«['firm']→<>»)"),
    Row(
        "Write <> for a failed",
        "",
        (("r.csv", "estimate\n1\n«→<>»\n2\n3\n"),),
        "mcsim.summarize('r.csv', truth=1)",
    ),
    Row(
        "each is for, as in <>.",
        "",
        WIDE,
        "mcsim.summarize('wide.csv', term='term', truth=«[1, 2, 3]→['a=1', '<>']»)",
    ),
    Row(
        "its own, as in <>, if", "", WIDE, "mcsim.summarize('wide.csv', term='term', truth=«1→['a=1', '<>']»)"
    ),
    Row("and its value, as in <>.", POWER, call=solve("«0.8→<>»")),
    Row("Write <>=0.8", POWER, call=solve("{'«power→<>»': 0.8}")),
    Row("Write <> for 80%", POWER, call=solve("{'rejection': «80→<>»}")),
    Row("different numbers, as in <> and", POWER, call=solve(between="[«400→<>», 400]")),
    Row(
        "Use a raw string, as in <>, or",
        "",
        (("temp.csv", WAGES[0][1]),),
        r"mcsim.sample({'kind': 'equations', 'equations': 'z = y', 'data': «'.\temp.csv'→<>»})",
    ),
    Row("takes KEY=VALUE, as in <>, not", LINEAR, call="mcsim check study.yaml --set «n→<>»"),
    Row(
        "Name a file, as in <>.",
        "dgp: linear\ngrid: {n: [20]}\nestimators: ols\nreplications: 8",
        call="mcsim explore study.yaml «--export .→<>»",
    ),
    Row(
        "digits and :._-/, as in <>.",
        LINEAR,
        call="mcsim.run('study.yaml', replications=8).table(format='latex', label='«a b→<>»')",
    ),
    Row(
        'dominate the mean…add "<>"',
        "dgp: {kind: iid, n: 5, dist: t(2.1)}\nestimators: mean\n«→<>»",
        call="print(mcsim.run('study.yaml', replications=2000).notes)",
    ),
    Row('a false one, as in "<>"', POWER.replace("h0: 0", "«h0: 0.3→<>»"), call=f"print({solve()})"),
    Row(
        "Name two columns, as in <>.",
        "",
        (("deep.csv", "land,firm,year,y\n1,1,1,2\n1,1,2,3\n1,2,1,5\n1,2,2,4\n"),),
        "import pandas as pd\n"
        "mcsim.estimate({'kind': 'ols', 'formula': 'D.y ~ 1'}, pd.read_csv('deep.csv', index_col=[0, 1, 2])«→, <>»)",
    ),
]

ROWS = [
    *OPTIONS,
    *DRAWS,
    *FIGURES,
    *PLUGINS,
    *CALLS,
    *EXPRESSIONS,
    *MODELS,
    *FAMILIES,
    *DYNAMIC_PANELS,
    *TRUTHS,
    *ESTIMATORS,
    *SCHEMES,
    *WARP,
    *MOMENTS,
    *VECTORS,
    *STEPS,
    *SEARCHES,
    *LATER,
    *LIKELIHOODS,
    *ELEMENTS,
    *FILES,
]

# Strings that the scan finds and that no row can provoke: a piece of each, and the reason.
UNTRIED = {
    'Set "keep: []" to store': "With that form the run starts, and it is too long for a test.",
    "The machine ran out of memory": "It needs a machine that runs out of memory.",
    "The true value, or one for each term": "It is the help of an option, and no message.",
    "For a far quicker approximation": "It is output of check, and test_warp.py tries both forms.",
}
