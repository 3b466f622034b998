"""LaTeX and text as people print them, and as gsym does."""

import re

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import gsym as gs
from gsym.algebra.parse import parse

MIXED = gs.CramerLundberg(gs.MixedExponential(["1/2", "1/2"], [3, 7]), rate=3, premium=1).ruin_probability()
EXPONENTIAL = gs.CramerLundberg(gs.Exponential(mean="mu"), loading="theta").ruin_probability()


@pytest.mark.parametrize(
    "text",
    [
        r"\psi(u)=\dfrac{24}{35}{\rm e}^{-u}+\tfrac1{35}\mathrm{e}^{-6u},\quad u\ge 0.",
        r"$$\psi(x) = \frac{1}{35}\bigl(24e^{-x}+e^{-6x}\bigr) \qquad (x \geq 0) \tag{3.1}$$",
        r"\begin{align*}\psi(u) &= \frac{24}{35}e^{-u} \\ &\quad + \frac{1}{35} e^{-6u}. \end{align*}",
        r"\[ \psi(u) = {24 \over 35} \exp\!\left\{-u\right\} + (1/35)\exp[-6u] \quad (2.3) \]",
        r"\psi(u)=A e^{-u}+Be^{-6u}, \text{ where } A=\frac{24}{35} \text{ and } B = \frac57-A",
        r"\psi(u)=\sum_{j=1}^2 A_je^{-r_ju},\quad A_1=24/35, A_2=1/35, r_1=1, r_2=6",
        r"\psi(u)=\frac{24e^{5u}+1}{35e^{6u}} \text{ for all $u>0$}",
        r"\Pr(T<\infty \mid U_0=u) = \frac{24}{35}(\cosh u-\sinh u)+\frac{1}{35}(e^{-u})^6, \; u \in [0,\infty)",
        r"\psi(u) = \frac{24}{35}e^{-R_1u}+\frac1{35}e^{-R_2u} = \frac{e^{-u}}{35}(24 + e^{-5u})",
        r"\psi(0)=\frac57",
        r"\psi(\infty)=0",
        "psi(u) = (24 exp(-u) + exp(-6u))/35 for u >= 0",
        "(24*E**(-u) + e^(-R2*u))/35",
        "ψ(u) = 24/35·exp(−u) + exp(−3u)²/35",
    ],
)
def test_one_formula_in_many_spellings(text):
    assert gs.verify(MIXED, text).status == "proved"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"\frac12", "1/2"),
        (r"\frac\theta2", "theta/2"),
        (r"\mu(1+\theta)", "mu*(1 + theta)"),
        (r"\mu^2\theta", "mu**2*theta"),
        (r"-\mu^2", "-(mu**2)"),
        (r"\mu/\theta\cdot2", "2*mu/theta"),
        (r"\cos(3\mu)e^{-2\mu}", "cos(3*mu)*exp(-2*mu)"),
        (r"\sin^2 3\mu", "sin(3*mu)**2"),
        (r"\sqrt[3]{\mu}\sqrt2", "mu**(1/3)*sqrt(2)"),
        (r"\log_2 \mu", "log(mu)/log(2)"),
        (r"1\,000\mu", "1000*mu"),
        (r"0.721\,398", "721398/10**6"),
        (r"0{,}25\times10^{-3}", "1/4000"),
        (r"\binom{5}{2} + 3!", "16"),
        (r"\left|\mu-\theta\right|", "abs(mu - theta)"),
        (r"\prod_{k=1, k\ne2}^{3}(\mu+k)e^{\theta}", "(mu + 1)*(mu + 3)*exp(theta)"),
        (r"\sum_{k=1}^{3}\mu^k + 1", "mu + mu**2 + mu**3 + 1"),
    ],
)
def test_latex_means_what_the_arithmetic_does(text, value):
    padding = parse("mu*theta")  # so that the result has both letters
    assert gs.verify(parse(value) + padding, text + r"+\mu\theta").status == "proved"


@pytest.mark.parametrize(
    ("text", "place", "why"),
    [
        (r"e^{-\theta u/\mu(1+\theta)}", r"(1+\theta)", "a/bc"),
        (r"24/35 e^{-u}", "e^", "a/bc"),
        (r"2^10 e^{-u}", "10", "needs braces"),
        (r"\cos 3u e^{-2u}", "e^", "argument of cos"),
        (r"2\frac12", r"\frac", "mixed number"),
        (r"\sin^{-1}(u)", "(u)", "inverse"),
        (r"\prod_{k=1}^2 k \mu", r"\mu", "product sign"),
        (r"\frac{1}{2", "{2", "never closed"),
        (r"1{,}000 \mu", "1{,}", "thousands"),
        (r"0,5e^{-u}", ",5", "decimal"),
        (r"\mu \\ \theta", r"\theta", "goes on"),
        (r"1 \pm \mu", r"\pm", "two claims"),
        (r"e^{-ru}", "ru", "where={'r': 'R_1'}"),
        (r"\gamma(1+\theta)", r"\gamma", "gamma has no meaning"),
        (r"\psi(u) = Ke^{-u}", "K", "both psi and K are unbound"),
        (r"\psi(u)=A, A=2A", "A", "defined by itself"),
        (r"\input{secret}", r"\input", "does not know"),
        ("\frac12", "rac", 'r"'),
        ("e^-2u", "u", "exponent"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_pointed_at(text, place, why):
    with pytest.raises(gs.InvalidModel, match=re.escape(why)) as error:
        gs.verify(EXPONENTIAL, text)
    assert str(error.value).partition("▶ ")[2].startswith(place)


def test_where_binds_the_authors_letters_all_at_once():
    psi = gs.CramerLundberg(gs.Exponential("beta"), rate="lambda", premium="c").ruin_probability()
    by_the_mean = r"\frac{\lambda\beta}{c}e^{-(1/\beta-\lambda/c)u}"
    assert gs.verify(psi, by_the_mean).status == "refuted"
    assert gs.verify(psi, by_the_mean, where={"beta": "1/beta"}).status == "proved"
    assert gs.verify(psi, r"A e^{-\kappa x}", {r"\kappa": "R_1", "A": "1 - kappa/beta", "x": "u"}).status == "proved"
    assert gs.verify(psi, r"A_{k+1} e^{-R_k u}", where={"k": 1, "A_2": psi.at(0)}).status == "proved"
    assert gs.verify(psi, r"1 - \bar{P}(u)", where={r"\bar P": 1 - psi}).status == "proved"
    assert gs.verify(psi, sp.Symbol("A") * sp.exp(-sp.Symbol("r") * sp.Symbol("u")), {"A": psi.at(0), "r": "R"})


@pytest.mark.parametrize("claim", [sp.Symbol("K") * gs.u, "exp(-i*u)", gs.Exponential("K").sf])
def test_an_unbound_letter_is_an_error_in_every_kind_of_claim(claim):
    with pytest.raises(gs.InvalidModel, match="where"):
        gs.verify(MIXED, claim)


def _classical(claims, **terms):
    return gs.CramerLundberg(claims, **(terms or {"loading": "1/5"}))


def _symbolic():
    return _classical(gs.Exponential("beta"), rate="lambda", premium="c")


PRINTED = {
    "provided": lambda: _symbolic().ruin_probability(),
    "radicals": lambda: _classical(gs.Erlang(2, "beta"), loading="theta").ruin_probability(),
    "named roots": lambda: _classical(gs.Erlang(3, "beta"), loading="theta").ruin_probability(),
    "summation": lambda: _classical(gs.Erlang(6, 1)).ruin_probability(),
    "both sides": lambda: gs.SparreAndersen(gs.Erlang(2, 3), gs.Erlang(2, 2), premium=1).gerber_shiu(gs.y, "1/7"),
    "pieces": lambda: _classical(gs.Erlang(2, 1)).gerber_shiu("x < a", "1/10"),
    "repeated": lambda: _classical(gs.Erlang(2, 1)).ruin_time_moment(1),
    "transcendental": lambda: gs.SparreAndersen(gs.Exponential(1), gs.Gamma("1/2", 1), loading=1).ruin_probability(),
    "inverse": lambda: _classical(gs.Pareto(3, 1)).ruin_probability(),
    "special": lambda: gs.Gamma("a", "b").cdf,
    "long names": lambda: _classical(gs.Exponential("rate"), rate="lam1", premium="c_net").ruin_probability(),
    "dividends": lambda: _symbolic().with_barrier("b").dividends("delta"),
    "system": lambda: (
        gs.SparreAndersen(gs.Exponential(1), gs.Erlang(2, 1), loading=1).with_barrier(3).gerber_shiu(1, 1)
    ),
    "derivative": lambda: _classical(gs.Exponential(1)).ruin_time_moment(1).diff(),
    "remark": lambda: _classical(gs.Exponential(1)).approximation("cramer_lundberg"),
    "named bound": lambda: _classical(gs.Exponential(1)).bound("lundberg"),
    "kummer": lambda: _symbolic().with_interest("i").gerber_shiu(1, "delta"),
}


@pytest.mark.parametrize("kind", PRINTED)
def test_what_gsym_prints_reads_back_and_a_mutant_does_not(kind):
    f = PRINTED[kind]()
    text = f.latex()
    assert gs.verify(f, text).status == gs.verify(f, repr(f)).status == "proved"
    assert gs.verify(f, f.latex(digits=5)) and gs.verify(f, f.latex(digits=1))
    signs = list(re.finditer(" [-+] ", text.partition(r"\text{provided")[0]))
    for sign in signs[:: len(signs) // 3 + 1]:
        mutant = text[: sign.start()] + {" + ": " - ", " - ": " + "}[sign[0]] + text[sign.end() :]
        assert not gs.verify(f, mutant), mutant


def test_whole_numbers_stay_exact_beside_short_decimals():
    f = PRINTED["inverse"]()
    assert not gs.verify(f, f.latex(digits=5).replace(r"\frac{1}{s} +", r"\frac{1}{s} -"))


def test_other_names_read_back():
    f = PRINTED["named roots"]()
    assert gs.verify(f, f.latex(names={"R": r"\kappa", "C": r"\tilde{A}", "psi": "Psi"})).status == "proved"
    assert gs.verify(f, f.latex(names={"theta": "eta"}), where={"eta": "theta"}).status == "proved"


def test_the_printed_value_of_a_root_is_checked_too():
    f = _classical(gs.Erlang(3, 1)).ruin_probability()
    verdict = gs.verify(f, f.latex().replace("0.0859017", "0.0859071"))
    assert verdict.status == "refuted" and "R_1" in verdict.reason


WORDS = r"""u \mu \theta e i A 0 1 2 999 0.5 1e300 + - * / ^ _ ( ) { } [ ] \{ \} | = \le < , . & \\ \quad ! ' \frac
\sqrt \exp \ln \cos \Gamma \sum \int d \infty \psi(u) \left( \right) \text{for} \begin{cases} \end{cases} \bar \min
\lfloor \rfloor \dots \in \sum_{k=1}^{3} e^{ ² √ ** exp gamma oo mu
\psi \hat P E T R ; \approx \sim \to \lim_{u\to\infty} \frac{d}{du} \theta > \text{otherwise}"""
SOUP = st.one_of(st.text(max_size=20), st.lists(st.sampled_from(WORDS.split()), max_size=10).map(" ".join))
SHAPES = r"@+@ (@)(@) \frac{@}{@} (@)^{@} e^{@} \sqrt{@} \ln(@) \Gamma(@) \Gamma(@,@) |@| \min(@,@) (@<@) (@)! \cos(@)"
TREES = st.recursive(
    st.sampled_from(["u", r"\mu ", "0", "-1", "2", "999", "0.5", "1e300", r"\infty ", "i"]),
    lambda part: st.builds(
        lambda s, a, b: s.replace("@", a, 1).replace("@", b), st.sampled_from(SHAPES.split()), part, part
    ),
    max_leaves=6,
)


@settings(max_examples=400)
@given(st.one_of(SOUP, TREES))
def test_any_text_gives_a_verdict_or_our_own_error(text):
    try:
        verdict = gs.verify(EXPONENTIAL, text)
    except gs.GsymError:
        return
    assert repr(verdict).startswith(verdict.status) and verdict._repr_markdown_()
    if verdict.status == "refuted" and "strict" not in verdict.reason:
        assert verdict.counterexample.actual != verdict.counterexample.claimed


@settings(max_examples=300)
@given(SOUP)
def test_any_text_gives_a_parameter_or_our_own_error(text):
    try:
        value = parse(text.replace("\\", ""))
    except gs.GsymError:
        return
    assert isinstance(value, sp.Basic)


@pytest.mark.parametrize(
    "text",
    ["(" * 500 + "u" + ")" * 500, "999^999^999", r"2^{1.0e300}", r"\sum_{i=1}^{999}\sum_{j=1}^{999} u", "u+" * 60_000],
    ids=range(5),
)
def test_absurd_claims_are_refused(text):
    with pytest.raises(gs.InvalidModel):
        gs.verify(MIXED, text)


def test_a_claim_in_symbolic_roots_is_restated_with_its_slowest_term_first():
    psi = gs.CramerLundberg(gs.MixedExponential(["1/3"] * 3, [1, 2, 3]), loading="theta").ruin_probability()
    first_line = gs.verify(psi, r"e^{-R_2 u} + e^{-R_3 u} + e^{-R_1 u}").claim.splitlines()[0]
    assert re.findall(r"R_\d", first_line) == ["R_1", "R_2", "R_3"]
