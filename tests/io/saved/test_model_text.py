import subprocess
import sys
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fieldfit as ff
from fieldfit._io.saved.model_text import parse_method, parse_model

values = st.floats(-1e6, 1e6)
variances = st.floats(1e-12, 1e12)
small = st.floats(-0.2, 0.2)


def lags(ndim):
    return st.tuples(*[st.integers(-9, 9)] * ndim).filter(lambda lag: lag > (0,) * ndim)


def families(ndim):
    terms = st.dictionaries(lags(ndim), values, max_size=4)
    tied = terms.map(lambda d: {(lag, tuple(-h for h in lag)): v for lag, v in d.items()})
    axis = st.builds(ff.ARMA, st.dictionaries(lags(1), small, max_size=2), sigma2=st.floats(0.1, 9))
    return st.one_of(
        st.builds(ff.ARMA, terms | tied | terms.map(list), terms, sigma2=variances),
        st.builds(ff.Cepstral, terms.filter(bool) | st.tuples(*[st.integers(0, 2)] * ndim)),
        st.builds(ff.Matern, st.floats(0.3, 4), length=st.tuples(*[st.floats(0.1, 50)] * ndim)),
        st.builds(ff.Matern, length=st.floats(0.1, 50), sigma2=variances, ndim=st.just(ndim)),
        st.builds(ff.CAR, terms.filter(bool), sigma2=variances),
        st.builds(ff.WhiteNoise, variances),
        st.builds(lambda *models: ff.Separable(*models), *[axis] * ndim),
    )


models = st.integers(1, 3).flatmap(
    lambda ndim: st.recursive(
        families(ndim), lambda parts: st.builds(lambda a, b: a + b, parts, parts), max_leaves=3
    )
)


@settings(max_examples=40)
@given(models)
def test_a_model_comes_back_from_its_repr(model):
    parsed = parse_model(repr(model))
    assert parsed == model
    assert repr(parsed) == repr(model)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" ff.ARMA( ar = [ (1,0) , (0,+1), ], )\n", ff.ARMA(ar=[(1, 0), (0, 1)])),
        ("ARMA([[1,0]], {(1,-1): .5E0})", ff.ARMA(ar=[(1, 0)], ma={(1, -1): 0.5})),
        ("ARMA(ar=[(1,), (2)])", ff.ARMA(ar=[1, 2])),
        ("ARMA.quadrant((1, 1), q=None)", ff.ARMA.quadrant(1)),
        ("(Cepstral(2))+WhiteNoise(2)", ff.Cepstral(2) + ff.WhiteNoise(2.0)),
    ],
)
def test_reads_what_python_would(text, expected):
    assert parse_model(text) == expected


def test_methods_are_names_or_objects():
    assert parse_method("reml") == "reml"
    assert parse_method("ff.methods.Trimmed(margin=(1, 2))") == ff.methods.Trimmed(margin=(1, 2))
    with pytest.raises(ff.ModelError, match="not a method"):
        parse_method("(1, 2)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "at its end"),
        ("ARMA(ar=[(1,0),(0,1))", r"',' or '\]' at character 21"),
        ("ARMA(ar=[1]) x", "the end"),
        ("arma(ar=[1])", "Did you mean 'ARMA'"),
        ("ARMA(sigma=1)", "Did you mean 'sigma2'"),
        ("Cepstral()", "missing a required argument"),
        ("ARMA(ar=[1], ar=[2])", "twice"),
        ("ARMA(ar={1: 0.1, 1: 0.2})", "twice"),
        ("ARMA(ar={[1]: 0.1})", "round brackets"),
        ("ARMA(ar=[1], [2])", "a name and '='"),
        ("ARMA() + (1)", "Only a model"),
        ("ARMA(sigma2=1e999)", "finite"),
        ("[1, 2]", "not a model"),
        ("open('made', 'w')", "Unknown model 'open'"),
        ("ARMA(ar=[open('made', 'w')])", "Unknown model 'open'"),
        ("ARMA.__class__()", "Unknown model"),
        ("ARMA(sigma2=9**9**9)", "at character 14"),
    ],
)
def test_mistakes_are_explained_and_nothing_is_run(text, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ff.ModelError, match=message):
        parse_model(text)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "(" * 100_000,
        "Separable(" * 10_000,
        "+".join(["WhiteNoise()"] * 10_000),
        "ARMA(ar=[" + "1," * 1_000_000 + "])",
        "ARMA(ar=[1000000000])",
        "Cepstral(1000000000)",
        "ARMA.quadrant((1000, 1000, 1000))",
    ],
    ids=lambda text: text[:20],
)
def test_text_past_the_limits_is_refused_at_once(text):
    start = time.process_time()
    with pytest.raises(ff.LimitError):
        parse_model(text)
    assert time.process_time() - start < 1


names = st.sampled_from(
    ["ARMA", "ARMA.quadrant", "CAR", "Cepstral", "Matern", "Separable", "WhiteNoise"]
)
keywords = st.sampled_from(["", "", "ar=", "ma=", "sigma2=", "length=", "ndim=", "q="])
terms = st.recursive(
    st.sampled_from(["0", "1", "-2", "0.5", "1e300", "9" * 40, "None", "True", "'a'", "()", "[]"]),
    lambda inner: st.one_of(
        st.builds("[{}, {}]".format, inner, inner),
        st.builds("({}, {})".format, inner, inner),
        st.builds("{{{}: {}}}".format, inner, inner),
        st.builds("{}({}{})".format, names, keywords, inner),
    ),
    max_leaves=5,
)


@settings(max_examples=100)
@given(st.text() | st.builds("{}({}{})".format, names, keywords, terms))
def test_any_text_gives_a_model_or_one_of_our_errors(text):
    try:
        model = parse_model(text)
    except ff.FieldfitError:
        return
    assert parse_model(repr(model)) == model


NEW_PROCESS = """
import fieldfit as ff
from fieldfit._io.saved.model_text import parse_model

# Defined before the families of these names have been imported.
mine = [type(name, (ff.WhiteNoise,), {}) for name in ("Matern", "Spectral", "Sum")]
assert type(parse_model("Matern(1.5)")) is ff.Matern
try:
    parse_model("Spectral()")
except ff.ModelError as error:
    print(error)
"""


def test_a_new_process_finds_our_families_and_no_subclass_takes_their_names():
    command = [sys.executable, "-c", NEW_PROCESS]
    message = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert message.strip().endswith(
        "Choose from: 'ARMA', 'ARMA.quadrant', 'ARMA.half_plane', 'CAR', 'Cepstral', 'Matern', "
        "'Separable', 'WhiteNoise'."
    )


def test_the_latest_version_of_a_users_class_counts():
    def define():
        class Redefined(ff.WhiteNoise):
            pass

        return Redefined

    versions = [define(), define()]
    assert type(parse_model("Redefined(2.0)")) is versions[-1]
