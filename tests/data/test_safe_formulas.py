import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spatemp_lab as sl
from spatemp_lab.data.formula import require_safe
from spatemp_lab.models.shared.design import regressors

COLUMBUS = sl.datasets.columbus()


@pytest.mark.parametrize(
    "formula",
    [
        "log(y) - log(n) ~ 0 + a*b + a:b + a/b - 1",
        "y ~ (a + b + c)^2 + I(x^2) + {x + 1} + a %in% b",
        "y ~ I(x - np.mean(x)) + I(x / np.std(x, ddof=1)) + I(x > np.median(x)) + I(x / 10**3)",
        "y ~ C(g, Treatment('Halle (Saale)')) + C(h, contr.sum) + C(k, levels=['a', 'b'])",
        "y ~ bs(x, df=5) + cr(x, df=4) + poly(x, 2) + center(x) + scale(x) + sqrt(x)",
        "y ~ s(x, segments=20) + s(a, b) + s(log(z), range=(-1, 1000))",
        "y ~ np.where((x > 0) & (g == 'a'), x, 0) + np.maximum(0, x) + np.sin(2 * np.pi * time)",
        "`rate (%)` ~ `np.savetxt('f', x)` + Q(\"it's ~ {odd}\") + `a``b` + Größe + pop.2019",
        "y ~ x + [z ~ a + log(b)]",
        "y ~ x\n  + I(2 ** (1 / 3) * z) + I(x * 1e-3)",
    ],
)
def test_ordinary_formulas_pass(formula):
    assert require_safe(formula) is None


@pytest.mark.parametrize(
    "term",
    [
        "np.savetxt('f', x)",
        "{np.savetxt('f', x)}",
        "I(np . savetxt('f', x))",
        "I((np.savetxt)('f', x))",
        "I(x.tofile('f'))",
        "log(x).tofile('f')",
        "I(log(x).T)",
        "`open`('f')",
        "open ('f')",
        "I(`np`.`savetxt`('f', x))",
        "C(x, np.savetxt)",
        "I(x[0])",
        "I((lambda: x)())",
        "I([a for a in x])",
        "I(f'{x}')",
        "I((a := x))",
        "log(x, out=x)",
        "center(x, _state=x)",
        "log(*x)",
        "C(x, ') + np.load(x) + C(x')",
        'center(x == "it\'s")',
        "C(x, '\\'')",
        "C(x, '''a''')",
        "C(x, '_column0_')",
        "I(x # )\n)",
        "ｎｐ.savetxt('f', x)",
        "Q(x)",
        "I(9**9**9)",
        "I(I(9)**I(999999999))",
        "I('a' * 10**12)",
        "poly(x, 10**9)",
        "[z ~ np.save('f', x)]",
        "`x",
    ],
)
def test_anything_else_is_refused_on_both_sides(term):
    for formula in (f"y ~ x + {term}", f"{term} ~ x"):
        with pytest.raises(sl.InputError):
            require_safe(formula)


def test_endless_interactions_are_refused():
    with pytest.raises(sl.InputError, match=r"holds \*\*99"):
        require_safe("y ~ (a + b + c)**99")


def test_the_message_names_the_call_and_the_choices():
    with pytest.raises(sl.InputError, match=r"holds np\.savetxt\(\).*log, log2.*np\.where"):
        require_safe("y ~ I(np.savetxt('f', `my x`))")


def test_plain_code_is_not_restricted():
    assert (
        len(sl.OLS("CRIME ~ np.cumsum(INC)").fit(COLUMBUS, sl.weights.queen(COLUMBUS)).params) > 1
    )


PIECES = ["INC", "`INC`", "np.trap(INC)", "np.trap", "I(", "C(INC,", "center(", " + ", "==", "Q("]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*PIECES, *"()'\"`{}[]\\#%~,. \n"]), max_size=9).map("".join))
def test_what_passes_calls_nothing_unlisted(text):
    calls = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("numpy.trap", calls.append, raising=False)
        for term in (text, f"C(INC, '{text}')", f'center(INC == "{text}")'):
            try:
                require_safe(formula := f"CRIME ~ {term}")
            except sl.InputError:
                continue
            with contextlib.suppress(Exception):
                regressors(formula, COLUMBUS)
        assert not calls
        with contextlib.suppress(Exception):
            regressors("CRIME ~ np.trap(INC)", COLUMBUS)
    assert calls  # the trap works
