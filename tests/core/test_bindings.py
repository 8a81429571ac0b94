"""No argument crashes or hangs a binding. ``make sanitize`` shows the faults that would not crash.

After a crash, run the test again with ``-s``: the last line printed is the call.
"""

import faulthandler
import signal
import sys
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

import fieldfit as ff
from core.calls import binding, valid_calls
from core.perturbations import LAYOUTS, changes, map_arrays, map_leaves, placed
from fieldfit import _core
from fieldfit._models.access import spectrum_of

CALLS = valid_calls(7)
COMBINATIONS = 300
PLANE = spectrum_of(ff.Matern(0.5), 2)
REFUSALS = (TypeError, ValueError, IndexError, OverflowError, MemoryError, RuntimeError)
SETTINGS = {"set_num_threads", "num_threads"}

every_call = pytest.mark.parametrize("index", range(len(CALLS)), ids=[name for name, _ in CALLS])


@pytest.fixture(autouse=True)
def watchdog():
    """Ends the process after a hang, which no exception could break, and restores the settings."""
    faulthandler.dump_traceback_later(300, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()
    _core.set_worker(False)
    ff.set_num_threads(None)


@pytest.fixture(scope="module")
def large_calls():
    return valid_calls(400)


def comparable(value):
    """An object of the core stands for something that it computes."""
    if isinstance(value, _core.Network):
        return value.work()
    if isinstance(value, _core.Spectrum):
        return value.values([3] * len(value.span))
    if isinstance(value, _core.DenseFactor):
        return value.conditional_variances(PLANE, np.array([[0, 40]]))
    if isinstance(value, _core.Decay | _core.Boundary):
        return getattr(value, "decay", value).orders()
    if isinstance(value, _core.Correction):
        return value.sides, value.work
    if isinstance(value, _core.CorrectionValues):
        return value.mean_precision
    if isinstance(value, _core.Curvature):
        return value.root
    if isinstance(value, _core.InformationAxes):
        return value.directions
    if isinstance(value, _core.Periodogram):
        return value.mesh
    if isinstance(value, _core.Hierarchy):
        return value.halo, value.coarsest_cell
    if isinstance(value, _core.Neighbourhoods):
        return value.patterns, value.predicted, value.max_lag
    if isinstance(value, _core.Solver):
        with suppress(ValueError):  # Out of reach, or planned for another family.
            return value.forms(
                spectrum_of(ff.Matern(ndim=value.ndim), value.ndim), np.ones((1, value.columns))
            )
        return None
    if isinstance(value, _core.ConjugateGradients | _core.GapFilter):
        return None
    return None if callable(value) or isinstance(value, _core.ExpectedPeriodogram) else value


def outcome(name, arguments, layout=np.copy):
    """What a call returns, and its arrays afterwards."""
    arguments = map_arrays(layout, arguments)
    return map_leaves(comparable, binding(name)(*arguments)), map_leaves(comparable, arguments)


def test_every_binding_has_a_valid_call():
    names = set()
    for name, value in vars(_core._module).items():
        if callable(value):
            methods = vars(value) if isinstance(value, type) else ()
            names |= {name, *(f"{name}.{method}" for method in methods if method[0] != "_")}
    names -= {"set_limits", "set_stop_check"}  # These would spoil every later test.
    # These classes are made by functions, and their properties take no arguments.
    names -= {"Spectrum", "Solver", "Periodogram", "ExpectedPeriodogram"}
    names -= {"ConjugateGradients", "GapFilter"}
    names -= {"Spectrum.span", "Solver.ndim", "Solver.columns", "Periodogram.mesh"}
    names -= {"Decay", "Decay.lag_zero", "Decay.variance", "Curvature", "Curvature.root"}
    names -= {"Boundary", "Boundary.decay", "Correction"}
    names -= {"Correction.columns", "Correction.work", "Correction.sides"}
    names -= {"CorrectionValues", "CorrectionValues.slack", "CorrectionValues.mean_precision"}
    names -= {"InformationAxes", "InformationAxes.directions", "InformationAxes.inflation"}
    names -= {"Hierarchy", "Hierarchy.halo", "Hierarchy.coarsest_cell", "Curvature.hessian"}
    names -= {
        "Neighbourhoods",
        *(f"Neighbourhoods.{n}" for n in ("patterns", "predicted", "max_lag")),
    }
    assert names == {name for name, _ in CALLS}, "Add a line to tests/core/calls.py."


@every_call
@pytest.mark.filterwarnings("ignore")  # So that lossy casts go through to the kernels.
def test_spoiled_arguments_are_used_or_refused(index):
    name, valid = CALLS[index]
    rng, before = np.random.default_rng(index), outcome(name, valid)
    single = changes(map_arrays(np.copy, valid), rng)
    trials = [[change] for change in single]
    for count in rng.integers(2, 5, COMBINATIONS if single else 0):
        trials.append([single[i] for i in rng.integers(len(single), size=count)])
    for trial in trials:
        print(name, [label for label, _ in trial], flush=True)
        arguments = map_arrays(np.copy, valid)
        for _, change in trial:
            arguments = change(arguments)
        with suppress(*REFUSALS):
            map_leaves(comparable, binding(name)(*arguments))
    _core.set_worker(False)
    np.testing.assert_equal(outcome(name, valid), before)


@every_call
def test_the_layout_of_an_array_changes_nothing(index):
    name, valid = CALLS[index]
    expected, _ = outcome(name, valid)
    for layout in LAYOUTS.values():
        if name == "fft_in_place":  # A copy would lose the result.
            with pytest.raises((TypeError, ValueError)):
                outcome(name, valid, layout)
        else:
            np.testing.assert_equal(
                outcome(name, valid, layout), (expected, map_leaves(comparable, valid))
            )


@every_call
def test_threads_change_no_bit(index, large_calls):
    name, valid = large_calls[index]
    ff.set_num_threads(3)
    threaded = outcome(name, valid)
    ff.set_num_threads(3 if name in SETTINGS else 1)
    np.testing.assert_equal(outcome(name, valid), threaded)


@every_call
def test_addresses_change_no_bit(index):
    name, valid = valid_calls(21)[index]
    # The results are kept, so that each call writes to another place.
    found = [outcome(name, valid, partial(placed, offset=8 * turn)) for turn in range(16)]
    np.testing.assert_equal(found[1:], found[:-1])


def test_a_failure_on_any_of_the_threads_is_raised():
    ff.set_num_threads(3)
    boundary = _core.fold_boundary(_core.measured_decay(PLANE, (60, 2000)), (), 2500)
    face = boundary.guesses(1, 1e-4)[0]
    while face.sides != (60, 2000):
        face = boundary.deeper(face)
    products = np.ones((1, 1, 1, 1))
    folds = [(np.ones((1, 60, 2000)), products)]
    fold = _core.fold_solver(boundary, [face], folds, products, False, 1e-9)
    for skew in (4.0, -4.0, 0.0):  # It is singular at the first frequencies, the last, or all.
        model = ff.Cepstral({(1, 0): 16 - 2 * abs(skew), (1, 1): skew, (1, -1): skew})
        with pytest.raises(ff.LimitError, match="singular"):
            _core.correction_values(fold, spectrum_of(model, 2))


UNIT_ROOT = spectrum_of(ff.ARMA(ma={(1, 0): 0.5, (0, 1): 0.5}), 2)
HIGH_DEGREE = spectrum_of(ff.ARMA({(-200, 0): 0.3, (199, 1): 0.3}), 2)
# Each would take seconds or minutes.
LONG_CALLS = [
    ("recursion_solve", (UNIT_ROOT, np.ones((1, 3000, 100)))),
    ("recursion_solve", (spectrum_of(ff.ARMA(ma={1: 1.0}), 1), np.ones((1, 2 * 10**6)))),
    ("DenseFactor", (PLANE, np.argwhere(np.ones((80, 80))))),
    ("Spectrum.partial_coefficients", (HIGH_DEGREE, "covariance", (0, 0), (0, 4000))),
    ("exponential_series", (np.zeros((1000, 100)), (20_000, 500))),
]


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("name", "arguments"), LONG_CALLS, ids=[name for name, _ in LONG_CALLS])
def test_a_signal_stops_a_long_call_on_all_threads(name, arguments, threads):
    ff.set_num_threads(threads)
    previous, finished = signal.signal(signal.SIGALRM, signal.default_int_handler), []

    def call():
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        # No bytecode runs before the result is stored, so only a poll can keep it out.
        finished.extend(map(binding(name), *zip(arguments)))

    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert not finished
