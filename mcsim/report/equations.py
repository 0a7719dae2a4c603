"""The equations of each built-in DGP, from the options in its block."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mcsim.experiment.grid import strings
from mcsim.language.arithmetic import number
from mcsim.language.catalogue import kinds_in
from mcsim.language.expression import parse
from mcsim.language.fields import listed
from mcsim.language.values import as_text
from mcsim.report.formulas import Writer, symbol
from mcsim.wording import say


class Line(NamedTuple):
    tex: str = ""
    words: str = ""
    code: str = ""


def _sum(*terms: tuple[Any, str]) -> str:
    """Of coefficients times names. A coefficient of 1 and a term of 0 are not written."""
    texts = [(as_text(value), name) for value, name in terms]
    return (
        " + ".join(
            (name or "1") if value == "1" else f"({value})" + f" * {name}" * bool(name)
            for value, name in texts
            if value != "0"
        )
        or "0"
    )


def _matrix(value: Any) -> str:
    rows = (" & ".join(Writer()(as_text(entry)) for entry in listed(row)) for row in listed(value))
    return r"\left[\begin{matrix}" + r" \\ ".join(rows) + r"\end{matrix}\right]"


class Model:
    """A method for each kind. It takes the options that it shows, and `lines` lists the others."""

    def __init__(self, block: Mapping[str, Any], index: str = "", y: str = "y", e: str = "e") -> None:
        self.left, self.y, self.e = dict(block), y, e
        self.kind = self.left.pop("kind")
        fields = kinds_in("mcsim.dgp")[self.kind].model_fields
        self.defaults = {name: field.get_default(call_default_factory=True) for name, field in fields.items()}
        self.defaults |= dict.fromkeys(("errors", "regressors", "dist"), "normal")
        static = self.kind in ("iid", "linear", "heteroskedastic", "measurement_error", "endogenous")
        dependent = any(isinstance(block.get(key), Mapping) for key in ("errors", "regressors"))
        self.write = Writer(index or ("i" if static and not dependent else "t"))

    def take(self, name: str) -> Any:
        return self.left.pop(name, self.defaults.get(name))

    def lines(self) -> list[Line]:
        found = list(getattr(self, f"_{self.kind}")())
        self.left.pop("truth", None)
        if (n := self.left.pop("n", None)) not in (None, "$n"):
            found.append(Line(Writer()(f"n = {as_text(n)}")))
        rest = [f"{k} = {as_text(v)}" for k, v in self.left.items() if v != self.defaults.get(k)]
        return found + [Line(code=", ".join(rest))] * bool(rest)

    def _is(self, name: str, *terms: tuple[Any, str]) -> Line:
        return Line(self.write(f"{name} = {_sum(*terms)}"))

    def _law(self, name: str, law: Any, words: str = "") -> Iterator[Line]:
        if isinstance(law, Mapping):
            first, *rest = Model(law, "t", name, "psi" if name[0] in "xw" else _next(self.e)).lines()
            yield from (first._replace(words=words or first.words), *rest)
        else:
            yield Line(self.write(f"{name} ~ {law}{'()' * ('(' not in law)}"), words)

    def _errors(self, scaled: bool = True) -> Iterator[Line]:
        law, sigma = self.take("errors"), as_text(self.take("sigma")) if scaled else "1"
        if law == "normal":
            yield Line(self.write(f"{self.e} ~ normal(0, {sigma})"))
            return
        words = say("standardised to mean 0 and variance 1, where these exist")
        if sigma != "1":
            yield self._is(self.e, (sigma, f"{self.e}0"))
        yield from self._law(self.e + "0" * (sigma != "1"), law, words)

    def _correlation(self, a: str, b: str, value: Any) -> Iterator[Line]:
        if value != 0:
            yield Line(self.write(f"corr({a}, {b}) = {as_text(value)}"))

    def _iid(self) -> Iterator[Line]:
        loc, scale, law = self.take("loc"), self.take("scale"), self.take("dist")
        if cov := self.take("cov"):
            yield self._is(self.y, (loc, ""), (scale, self.e))
            yield Line(rf"\text{{Var}}({self.write(self.e)}) = {_matrix(cov)}", code=f"dist = {law}")
        elif (loc, scale) == (0, 1):
            yield from self._law(self.y, law)
        else:
            yield self._is(self.y, (loc, ""), (scale, self.e))
            yield from self._law(self.e, law)

    def _linear(self, error: str = "e", first: str = "x1") -> Iterator[Line]:
        beta = listed(self.take("beta"))
        names = ["", first, *(f"x{j}" for j in range(2, len(beta)))][: len(beta)]
        if self.left.get("prior_sd") or self.left.get("prior_cov"):
            drawn = [f"beta{j}" for j in range(len(beta))]
            self.write = self.write._replace(own=dict.fromkeys(drawn, ""))
            yield self._is("y", *zip(drawn, names, strict=True), (1, error))
            yield Line(rf"E(\beta) = {_matrix([beta])}", say("drawn from a normal prior in each replication"))
        else:
            yield self._is("y", *zip(beta, names, strict=True), (1, error))
        law, correlation = self.take("regressors"), self.take("correlation")
        if names[1:]:
            yield from self._law(first, law, say("and likewise each other regressor") * (len(beta) > 2))
        if names[2:]:
            yield from self._correlation(first, "x2", correlation)
        yield from self._errors()

    def _heteroskedastic(self) -> Iterator[Line]:
        gamma = as_text(self.take("gamma"))
        scale = f"exp({_sum((gamma, 'x1'))})" if self.take("form") == "exp" else f"abs(x1)^({gamma})"
        return self._linear("e" if gamma == "0" else f"{scale.removesuffix('^(1)')} * e")

    def _measurement_error(self) -> Iterator[Line]:
        first, *rest = self._linear(first="w")
        seen = self._is("x1", (1, "w"), (self.take("noise"), "v"))
        yield from (first, seen._replace(words=say("observed in place of w")), *rest)
        yield from self._law("v", "normal")

    def _endogenous(self) -> Iterator[Line]:
        beta, m = listed(self.take("beta")), int(number(self.take("instruments")))
        yield self._is("y", *((b, f"x{j}" * bool(j)) for j, b in enumerate(beta)), (1, "e"))
        total = " + ".join(f"z{j + 1}" for j in range(m))
        yield self._is("x1", (self.take("strength"), f"(({total}) / sqrt({m}))" if m > 1 else "z1"), (1, "v"))
        others = [*(f"z{j + 1}" for j in range(m)), *(f"x{j}" for j in range(2, len(beta)))]
        yield Line(", ".join(self.write(name) for name in others) + r" \sim N(0, 1)")
        yield from self._errors()
        yield Line(self.write("Var(v) = 1"))
        yield from self._correlation("v", "e", self.take("endogeneity"))

    def _ar1(self) -> Iterator[Line]:
        yield self._is(self.y, (self.take("const"), ""), (self.take("rho"), f"L.{self.y}"), (1, self.e))
        yield from self._errors()

    def _random_walk(self) -> Iterator[Line]:
        yield self._is(self.y, (self.take("drift"), ""), (1, f"L.{self.y}"), (1, self.e))
        yield from self._errors()

    def _arma(self) -> Iterator[Line]:
        d = int(number(self.take("d")))
        w = f"D{d if d > 1 else ''}." * bool(d) + self.y
        ar, ma = (
            [(value, f"L{j}.{name}") for j, value in enumerate(listed(self.take(key)), 1)]
            for key, name in (("ar", w), ("ma", self.e))
        )
        yield self._is(w, (self.take("const"), ""), *ar, (1, self.e), *ma)
        yield from self._errors()

    def _mds(self) -> Iterator[Line]:
        y, e, sigma = self.y, self.e, as_text(self.take("sigma"))
        arch, garch = as_text(self.take("arch")), as_text(self.take("garch"))
        if self.take("form") == "product":
            yield self._is(y, (sigma, f"{e} * L.{e}"))
        else:
            rest = " - ".join(["1", *(f"({weight})" for weight in (arch, garch) if weight != "0")])
            yield self._is(y, (1, f"sqrt(h) * {e}"))
            yield self._is("h", (rest, f"({sigma})^2" * (sigma != "1")), (arch, f"L.{y}^2"), (garch, "L.h"))
        yield from self._errors(scaled=False)

    def _cointegrated(self) -> Iterator[Line]:
        slopes, count = listed(self.take("slope")), int(number(self.take("series"))) - 1
        terms = [(slopes[j % len(slopes)], f"x{j + 1}") for j in range(count)]
        yield self._is("y", (self.take("const"), ""), *terms, (1, "u"))
        yield self._is("u", (self.take("rho"), "L.u"), (1, "e"))
        walk = self._is("x1", (self.take("drift"), ""), (1, "L.x1"), (1, "v1"))
        yield walk._replace(words=say("and likewise each other regressor") * (count > 1))
        yield from self._errors()
        endogeneity = self.take("endogeneity")
        yield Line(self.write("Var(v1) = 1" if endogeneity else "v1 ~ normal()"))
        yield from self._correlation("v1", "e", endogeneity)

    def _adl(self) -> Iterator[Line]:
        yield self._is("y", *zip(self.take("beta"), ("", "x1", "L.y", "L.x1"), strict=True), (1, "e"))
        yield self._is("x1", (self.take("rho"), "L.x1"), (1, "v"))
        yield from self._errors()
        yield from self._law("v", "normal")

    def _vecm(self) -> Iterator[Line]:
        def factor(value: Any) -> str:
            return _matrix(value) if listed(value)[1:] else f"({Writer()(as_text(listed(value)[0]))})"

        terms = [
            factor(value) + after
            for key, after in (("drift", ""), ("trend", r"\,t"))
            if any(listed(value := self.take(key)))
        ]
        if (alpha := self.take("alpha")) and (beta := self.take("beta")):
            terms.append(rf"{_matrix(alpha)}{{{_matrix(beta)}}}^{{\top}} y_{{t-1}}")
        terms += [rf"{_matrix(g)}\Delta y_{{t-{j}}}" for j, g in enumerate(self.take("short_run"), 1)]
        cov = self.take("cov")
        yield Line(r"\Delta y_t = " + " + ".join([*terms, r"\Sigma^{1/2} e_t" if cov else "e_t"]))
        if cov:
            yield Line(rf"\Sigma = {_matrix(cov)}")
        yield from self._errors()

    def _equations(self) -> Iterator[Line]:
        def texts(given: Any) -> list[str]:
            lines = (line.strip() for text in strings(given) for line in text.splitlines())
            return list(filter(None, lines))

        values = {name: as_text(value) for name, value in self.take("parameters").items()}
        panel, main = self.take("panel"), texts(self.take("equations"))
        indices = dict(zip(panel or (), "it", strict=False))
        blocks = [(main, None, ""), (texts(self.take("once")), "", say("drawn once in each replication"))]
        for key, given in self.take("per").items():
            blocks.append((texts(given), indices.get(key, "g"), say("drawn once for each {key}", key=key)))
        for entry in listed(self.take("fixed")):
            for key, given in entry.items() if isinstance(entry, Mapping) else [("", entry)]:
                index = indices.get(key, "g") if key else None
                blocks.append((texts(given), index, say("the same in every replication")))
        own = {parse(text).args[0].name: i for lines, i, _ in blocks if i is not None for text in lines}
        nodes = [node for lines, *_ in blocks for text in lines for node in parse(text).walk()]
        dynamic = any(node.kind == "lags" or "." in node.name[:4] or node.name == "trend" for node in nodes)
        write = Writer("it" if panel else "t" if dynamic else "i", own | dict.fromkeys(indices, ""))
        for lines, _, words in blocks:
            for text in lines:
                yield Line(write(text, values), words)
        for key, index in indices.items():
            size = as_text(panel[key]) if isinstance(panel, Mapping) else "["
            span = index if size.startswith("[") else rf"{index} = 1, \ldots, {Writer()(size)}"
            yield Line(rf"{symbol(key)}\text{{: }}{span}", code=size * (size.startswith("[") and size != "["))


def _next(shock: str) -> str:
    """The name of the shock inside a process that is itself a shock."""
    return {"e": "eta", "eta": "nu"}.get(shock, "omega")
