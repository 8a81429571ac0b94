"""A valid call of every binding, for the tests that vary their arguments and their threads.

A new binding needs one line in ``valid_calls``, and one more for each kernel that it can choose.
"""

import numpy as np
from scipy import sparse

from fieldfit import _core


def binding(name):
    """The function for a name such as ``"scan"`` or ``"Network.filter"``."""
    owner, _, method = name.partition(".")
    return getattr(getattr(_core, owner), method) if method else getattr(_core, owner)


def spectrum_calls(n):
    """A call that makes each family, and each method on some of them."""
    lags, values = np.array([[1, 0], [0, 1], [0, -1]]), np.array([0.4, 0.2, 0.1, 2.0])
    line, sides = _core.matern_spectrum(1, 0.5, values[2:]), (n, n + 1)
    arguments = {
        "rational": ((lags, [0, 1, 1]), (lags[:1] + 1, [2]), 1e-5, values),
        "conditional": (lags[:2], 1e-3, values[1:]),
        "cepstral": (np.vstack([0 * lags[0], lags]), values),
        "matern": (2, 1.5, values[1:]),
        "white": (2, 0.5),
        "product": ([(line, 1), (line, -1)], 2.0),
        "function": (
            lambda theta, points, axis, along: np.full((len(points), len(along)), theta[0]),
            lambda theta, points, axis, along: np.ones((1, len(points), len(along))),
            (1, 1),
            values[:1],
        ),
    }
    made = {name: binding(f"{name}_spectrum")(*each) for name, each in arguments.items()}
    arguments["sum"] = (made["rational"], 3, "it vanishes"), (made["matern"], -1, "")
    both, free = _core.sum_spectrum(*arguments["sum"]), np.ones(7, bool)
    return [
        *((f"{name}_spectrum", each) for name, each in arguments.items()),
        ("polynomial_has_zero", (lags[:2], values[:2])),
        ("polynomial_is_centred", (lags[:2], values[:2])),
        ("Spectrum.with_parameters", (both, [0.1] * 7)),
        *(("Spectrum.values", (each, sides, True)) for each in (both, made["cepstral"])),
        *(
            ("Spectrum.log_slopes", (made[name], sides, False))
            for name in ("product", "conditional")
        ),
        ("Spectrum.transfer", (made["rational"], sides)),
        ("Spectrum.coefficients", (both, "precision", (3, 4), 1e-6, (64, 64))),
        ("Spectrum.coefficients", (made["matern"], "covariance", (3, 4), 1e-9, ())),
        ("Spectrum.partial_coefficients", (both, "covariance", (3, 0), (0, 6 * n))),
        ("Spectrum.finite_precision", (made["conditional"],)),
        ("Spectrum.products", (made["product"], sides)),
        ("Spectrum.information", (made["cepstral"], (5, 6), 1e-3)),
        ("Spectrum.mesh_information", (both, sides)),
        ("Spectrum.has_zero", (both,)),
        ("Spectrum.margins", (both, free)),
        ("Spectrum.is_inside", (both, free)),
    ]


def gap_calls(n):
    """The solvers for a lattice with gaps."""
    rng, shape = np.random.default_rng(0), (n // 16 + 5, n // 20 + 4)
    spectrum = _core.matern_spectrum(2, 0.5, np.array([1.5, 2.0]))
    observed = rng.random(shape) < 0.8
    sites, data = np.argwhere(observed), rng.normal(size=(2, *shape))
    factor, dense = (
        _core.DenseFactor(spectrum, sites),
        _core.dense_solver(sites, data[:, observed].T),
    )
    gaps, direct = np.argwhere(~observed), ["recursion", "Gohberg-Heinig", "Kronecker"]
    windows = shape, (2, 1), gaps, [0, len(gaps) // 2, len(gaps)]
    patches = rng.normal(size=(len(gaps), 2, 15))
    return [
        ("dense_solver", (sites, data[:, observed].T)),
        ("dense_solver", (np.argwhere(np.ones(shape)), data.reshape(-1, 2))),
        ("DenseFactor", (spectrum, sites)),
        ("DenseFactor.solve", (factor, rng.normal(size=(len(sites), n)))),
        ("DenseFactor.innovations", (factor, data[0, observed])),
        ("DenseFactor.conditional_variances", (factor, spectrum, sites + 1)),
        ("is_separable", (spectrum, (3, 4))),
        *(("schur_solver", (data, np.flatnonzero(~observed), name)) for name in direct),
        ("gap_correction", (windows, patches, "Gohberg-Heinig")),
        ("gap_variances", (windows, spectrum, "conjugate gradients")),
        ("solver_sum", (dense, dense)),
    ]


def filter_calls(spectrum, table, observed, fields):
    """The neighbour filter, and the likelihoods that rest on it."""
    hierarchy, roles = _core.hierarchy(spectrum, observed.shape, 6, 64.0), observed.astype(np.uint8)
    plan, gaps = (_core.neighbourhoods(hierarchy, each) for each in (roles, 1 + roles))
    solver, tile = (
        _core.iterative_solver(plan, fields, 3, 0.01),
        _core.vecchia_solver(plan, fields, 1.0),
    )
    profile = np.eye(3)[0], np.eye(3)[:, 1:], False, False, np.zeros(0)
    return [
        ("hierarchy", (spectrum, observed.shape, 6, 64.0)),
        ("neighbourhoods", (hierarchy, roles)),
        ("vecchia_solver", (plan, fields, 1.0)),
        ("iterative_solver", (plan, fields, 3, 0.01)),
        ("informed_point", (solver, spectrum, profile, [spectrum.with_parameters([0.6, 1.0])])),
        ("tiled_solver", (2, np.ones((1, 3)), 2, lambda _: tile)),
        ("filtered_innovations", (plan, table, fields[0])),
        ("filtered_variances", (gaps, table, 32)),
    ]


def iterative_calls(n):
    """Conjugate gradients, and the innovations of a large lattice."""
    rng, shape = np.random.default_rng(0), (n // 4 + 4, 13)
    spectrum = _core.matern_spectrum(2, 0.5, np.array([0.5, 1.0]))
    table, fields = np.outer([0.45, 1, 0.45], [0.45, 1, 0.45]), rng.normal(size=(3, *shape))
    observed = rng.random(shape) < 0.8
    system, gaps = (
        _core.conjugate_gradients(spectrum, table, observed),
        _core.gap_filter(observed, (2, 2)),
    )
    return [
        ("conjugate_gradients", (spectrum, table, observed)),
        ("ConjugateGradients.solve", (system, fields, 1e-9, 99)),
        ("toeplitz_product", (table, fields)),
        *filter_calls(spectrum, table, observed, fields),
        ("quadratic_forms_by_gradients", (fields,)),
        ("conjugate_gradients_work", (shape, (2, 3), 2)),
        ("whitening_work", (shape, (2, 2), (3, 3))),
        ("whiten_by_windows", (spectrum, fields[0], (2, 2), 1e-9)),
        ("gap_filter", (observed, (2, 2))),
        ("GapFilter.work", (gaps, (3, 3))),
        ("GapFilter.columns", (gaps, spectrum)),
        ("GapFilter.have_died_out", (gaps, gaps.columns(spectrum), 0.5)),
        ("GapFilter.remove_gaps", (gaps, gaps.columns(spectrum), fields[0], fields[1] ** 2)),
        ("trimmed_likelihood", ([(fields, (1, 1), (4, 9))], (2, 2), 0.0, [True, False], None)),
    ]


def complete_calls(n):
    """The solvers for complete lattices. Each kind of term is in one of the folds."""
    rng, lags, width = np.random.default_rng(0), np.eye(3, dtype=int), n // 12 + 5
    plane = _core.conditional_spectrum(lags[:2, :2], 1e-3, [0.1, 0.05, 1.0])
    skew = _core.cepstral_spectrum(np.array([[0, 0], [1, 1]]), [0.0, 0.1])
    solid = _core.conditional_spectrum(lags, 1e-3, [0.02, 0.02, 0.02, 1.0])
    data = rng.normal(size=(2, 6, width))

    def folds(corrections):
        return [
            (rng.normal(size=(2, *each.sides)), rng.normal(size=(2, 2, *[3] * len(each.sides))))
            for each in corrections
            if each.columns
        ]

    def fold(spectrum, lattice, chosen):
        boundary = _core.fold_boundary(_core.measured_decay(spectrum, lattice), (), 2500)
        corrections = [boundary.guesses(columns, 0.01)[i] for columns in (0, 2) for i in chosen]
        products = rng.normal(size=(2, 2, *[3] * len(lattice)))
        return boundary, corrections, folds(corrections), products, False, 1e-4

    faces, edges = fold(skew, (n + 9, 2 * n), [0, 2]), fold(solid, (3, 4, n + 5), [3])
    values = _core.correction_values(_core.fold_solver(*faces), skew)
    boundary, own = faces[:2]
    larger = [boundary.larger(own[0]), boundary.larger(own[-1])]
    extended = values.extended(larger, folds(larger))
    markov, corner = markov_corner(plane, (1, 1), (30, 40), 0)
    whole = markov, [corner], [], rng.normal(size=(2, 30, 40)), True, 1e-4
    return [
        ("recursion_solver", (data, 1)),
        ("recursion_solve", (plane, data)),
        ("recursion_solve", (skew, rng.normal(size=(n // 3, 5, 6)))),
        ("recursion_solve", (skew, rng.normal(size=(2, n + 20, 4)))),
        ("markov_solver", (data, (1, 1))),
        ("fold_solver", faces),
        ("fold_solver", edges),
        ("fold_solver", whole),
        ("correction_values", (_core.fold_solver(*faces), skew)),
        ("correction_values", (_core.fold_solver(*edges), solid)),
        ("correction_values", (_core.fold_solver(*whole), plane)),
        ("CorrectionValues.knows", (values, larger[0])),
        ("CorrectionValues.extended", (values, larger, folds(larger))),
        ("CorrectionValues.change", (extended, own[0], larger[0], rng.normal(size=(3, 2)))),
        ("CorrectionValues.change", (extended, own[-1], larger[1], rng.normal(size=(3, 2)))),
    ]


def markov_corner(spectrum, reach, lattice, columns):
    """A boundary and its corner, deep enough that the Markov solver beats the recursion."""
    decay = _core.measured_decay(spectrum, lattice)
    boundary = _core.fold_boundary(decay, reach, 2500)
    corner = boundary.guesses(columns, 0.01)[-1]
    while corner.sides != lattice:
        corner = boundary.deeper(corner)
    return boundary, corner


def boundary_calls(n):
    """The decay, the corrections that it suggests, and the costs of the algorithms."""
    lags, lattice = np.array([[1, 0], [0, 1]]), (9, n)
    spectrum = _core.rational_spectrum((lags, [0, 1]), (lags[:1], [2]), 1e-5, [0.4, 0.2, 0.1, 2.0])
    decay = _core.measured_decay(spectrum, lattice)
    boundary = _core.fold_boundary(decay, (1, 1), 2500)
    corner = boundary.guesses(2, 1e-4)[-1]
    return [
        ("recursion_work", (lattice, 2, (3, 4))),
        ("recursion_work_along", (1, lattice, 2, (3, 4))),
        ("is_reversible", (spectrum, 1)),
        ("markov_work", (lattice, (1, 1), 2)),
        ("gradients_work", (lattice, 2, (3, 4))),
        ("measured_decay", (spectrum, lattice)),
        ("Decay.reach", (decay, 1e-4)),
        ("Decay.memory", (decay, 1e-4)),
        ("Decay.orders", (decay,)),
        ("Decay.overshoot", (decay,)),
        ("fold_boundary", (decay, (1, 1), 2500)),
        ("Boundary.guesses", (boundary, 2, 1e-4)),
        ("Boundary.deeper", (boundary, corner)),
        ("Boundary.wider", (boundary, corner)),
        ("Boundary.larger", (boundary, corner)),
    ]


def valid_calls(n):
    """Pairs of a name and arguments. With n = 400, each threaded loop has several tasks."""
    rng = np.random.default_rng(0)

    def real(*shape):
        return rng.uniform(0.5, 1.5, shape)

    def complex_(*shape):
        return real(*shape) + 1j * real(*shape)

    def table(*shape):
        """Autocovariances that are positive definite on any lattice."""
        values = np.full(shape, 0.2 / np.prod(shape[1:]))
        values[(slice(None), 0, *(side // 2 for side in shape[2:]))] = 1
        return values

    spectrum, expected = (
        _core.matern_spectrum(2, 0.5, [1.0, 1.0]),
        _core.expected_periodogram((n, 5), real(n, 5)),
    )
    solver = _core.mesh_whittle((4, 5), real(12), np.multiply.outer(np.eye(2), real(12)), None)
    ring = sparse.csr_array(np.roll(np.eye(n), 1, axis=1) / 2)
    matrices = [(ring.data, ring.indices, ring.indptr), (real(n, n) / n, [], [])]
    network, steps = _core.Network(n, matrices), n // 10 + 5
    series = real(4, steps, n)
    text = b'a,"b ""c"",\r\n",1.5e3\r\n-2, 3.25 ,,"1,5"\r0.12345678901234567890\n' * n
    spans = _core.split_cells(text, ",")[0]
    matern = _core.matern_spectrum(2, 0.5, real(3))
    pilot = _core.pilot_periodogram(real(9, 7), matern)
    limits = [(0, 0.0, 2.0, True), (2, 0.0, 3.0, False)]
    profile = real(2), real(2, 1), True, True, real(0)
    plane_axes = _core.information_axes(np.eye(2) + 0.1, [0, 1])
    return [
        ("supports_v3", ()),
        ("set_num_threads", (2,)),
        ("num_threads", ()),
        ("set_worker", (False,)),
        ("fast_length", (n,)),
        ("fft_real", (real(n, n + 1), 1, 1.0)),
        ("fft_to_real", (complex_(n, n), 0, 2 * n - 1, 1.0)),
        ("fft_in_place", (complex_(n, n + 1), 0, True, 1.0)),
        *spectrum_calls(n),
        *gap_calls(n),
        *iterative_calls(n),
        ("exponential_series", (real(3, 2), (5, n))),
        ("covariance_matrix", (table(1, 2, 3, 5)[0], (4, 6, 2))),
        *complete_calls(n),
        ("scan", (real(3, n), (1, 2), (5, n + 4))),
        ("lag_products", (real(2, n, 5), (1, 2))),  # Directly,
        ("lag_products", (real(2, n + 70, 12), (4, 9))),  # by rows,
        ("lag_products", (real(2, n + 150), (149,))),  # and by FFTs.
        ("regress_on_design", (np.eye(5) + 0.1, 3, 9.0)),
        ("trend_axis_values", (n, 2, -1, n + 3)),
        ("trend_powers_in_basis", ((n, 4), [(0, 0), (1, 0), (0, 2)])),
        (
            "with_trend_products",
            ((n, 4), [(0, 0), (2, 1)], real(2, 2, 3, 7), [real(4, 2, 4), real(4, n, 4)]),
        ),
        ("expected_periodogram", ((n, 5), real(n, 5))),
        ("ExpectedPeriodogram.on", (expected, spectrum, (4, 6))),
        ("ExpectedPeriodogram.autocovariances", (expected, spectrum)),
        ("mesh_whittle", ((n, 2 * n - 1), real(n * n), real(2, 2, n * n), None)),
        ("mesh_whittle", ((4, 5), real(12), real(1, 1, 12), expected)),
        ("integral_whittle", ((n, 5), real(2, 2, 3, 5), 1e-9)),
        ("Solver.evaluate", (solver, spectrum, n, profile, True)),
        ("Solver.forms", (solver, spectrum, real(3, 2))),
        ("to_coordinates", (limits, real(3))),
        ("from_coordinates", (limits, real(3), real(2))),
        ("pilot_periodogram", (real(n, n + 1), matern)),
        ("lag_periodogram", (table(1, 3, 3)[0], (n, 5), 100.0)),
        ("Periodogram.is_positive", (pilot,)),
        ("Periodogram.minima", (pilot, matern, [real(3)], limits[:1], [True] * 3, True, 0, 8, 1)),
        ("whitening", (np.eye(3) + 0.1, 1e-9)),
        ("curvature_near", (np.eye(3) + 0.1, 100)),
        ("Curvature.newton", (_core.curvature_near(np.eye(3), 100), real(3))),
        ("Curvature.updated", (_core.curvature_near(np.eye(3), 100), real(3), real(3))),
        ("yule_walker", ([[(1, 0)], [(0, 1), (0, -1)]], real(3, 5))),
        ("centred_lag_products", (real(2, 4, n), (5, 2))),
        ("information_axes", (np.eye(3) + 0.1, [0, 2])),
        (
            "InformationAxes.differences",
            (plane_axes, solver, spectrum, n, profile, limits[:1], real(2), 1e-3),
        ),
        ("InformationAxes.hessian", (_core.information_axes(np.eye(3), [0, 2]), real(2, 3))),
        *boundary_calls(n),
        ("Network", (n, matrices)),
        ("Network.work", (network,)),
        ("Network.lagged_products", (network, real(steps, n), real(steps, 2), real(2, n), 1)),
        ("Network.lagged_products", (network, real(n, 4).T, real(4, 2), real(2, n), 3)),
        ("Network.filter", (network, real(2, 3), real(1, 3), series[:1], series[:1], 2)),
        ("Network.filter", (network, real(2, 3), real(0, 3), series, series[:0], 6)),
        ("Network.colours", (network, 3)),
        ("bound_cells", (text, ",")),
        ("split_cells", (text, ",")),
        ("split_cells", (text, " ")),
        ("code_cells", (text, spans, 2)),
        ("drop_repeats", (real(n).round(1),)),
    ]
