"""Sampling the posterior of a model and its regression terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import check_integer, check_memory, check_rng
from .._data.sample import Sample
from .._errors import ConvergenceWarning, ModelError, warn
from .._models.access import title_of
from .._models.base import Model, check_model
from .._search.likelihood import maximise_likelihood
from .._search.problem import Problem
from .._search.quadratic import Quadratic
from .._search.start import starting_models
from .._solvers.accuracy import out_of_reach
from .._solvers.choose import patience_for
from .._solvers.solver import Job
from .._types import Array, Seed
from .chains import Chains
from .diagnostics import Diagnostics, diagnose
from .posterior import Posterior
from .prior import Prior, check_prior, default_prior
from .start import approximate
from .target import Target

_TOL = 1e-3
_MAX_THIN = 16
_GOOD_RHAT, _GOOD_ESS = 1.01, 400
_LONG_CHAIN = 500  # Shorter ones can have a high R-hat by chance, however well they mix.
_REFUSED_SHARE = 0.02


def sample_posterior(
    y: Any,
    model: Model,
    *,
    trend: str | None = "constant",
    exog: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    prior: Prior | None = None,
    draws: int = 1000,
    chains: int = 4,
    rng: Seed = None,
) -> Posterior:
    """Draw from p(θ, β | y) ∝ prior(θ, β)·N(y; Xβ, Σ(θ)), with the exact Gaussian likelihood.

    See McElroy & Holan (2014), Annals of Statistics 42, 64–86. The sampler starts from the
    maximum-likelihood fit and tunes itself. If the chains mix slowly it runs them longer and thins
    them, until the effective sample size is a fifth of the draws or 1 state in 16 is kept. The
    likelihood is evaluated as for ``fit``, and the summary gives its error.

    Parameters
    ----------
    y, model, trend, exog, fixed
        As for ``fit``. ``y`` may have gaps.
    prior : callable, optional
        ``prior(params)`` takes a dict of all the parameters, the regression terms included, and
        returns their log-density up to a constant, or ``-inf``. It replaces the whole default,
        which is flat in the regression terms and in ARMA, CAR and cepstral coefficients, flat in
        the logarithm of the scale, uniform in a sum's shares of the scale, and standard normal in
        log₁₀ of a length. Either is cut off at the region that ``fit`` searches.
    draws, chains : int
        The number of draws kept from each chain, after tuning, and the number of chains.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    Posterior
        With ``draws[name]`` of shape ``(chains, draws)``, the dicts ``rhat``, ``ess`` and
        ``tail_ess``, ``converged``, ``summary()`` and ``to_arviz()``.

    Warns
    -----
    ConvergenceWarning
        If an R-hat is 1.01 or more, or an effective sample size is below 400.

    Examples
    --------
    >>> y = ff.simulate(ff.ARMA(ar={1: 0.6}), 200, rng=0)
    >>> posterior = ff.sample_posterior(y, ff.ARMA(ar=[1]), draws=500, rng=0)
    >>> posterior.draws["ar(1)"].shape
    (4, 500)
    >>> posterior.rhat["ar(1)"] < 1.01
    True
    """
    draws, chains = check_integer(draws, "draws", 4), check_integer(chains, "chains", 1)
    generator, model = check_rng(rng), check_model(model)
    problem = Problem(Sample.of(y, trend, exog), model, fixed)
    log_prior = default_prior(model, problem.fixed) if prior is None else check_prior(prior)
    free = [place for place, name in enumerate(problem.names) if name not in problem.fixed]
    if not free:
        raise ModelError(
            "Every parameter is fixed, so there is nothing to draw. Free at least one."
        )
    job = f"Keeping {chains:,} chain(s) of {draws:,} draws"
    check_memory(chains * (40 * draws * len(problem.names) + 1e4), job, "Ask for fewer.")

    sample, starts = problem.sample, starting_models(problem)
    plan = Job(sample, starts[0], _TOL, chains * draws, patience=patience_for(sample))
    if (fit := maximise_likelihood(problem, starts, plan)) is None:
        raise out_of_reach(sample)
    solver = fit.criterion.dear if isinstance(fit.criterion, Quadratic) else fit.criterion
    target = Target(problem, solver, log_prior)
    start, proposal = approximate(target, fit, generator)
    sampler = Chains(target, start, proposal, chains, generator)
    sampler.tune()
    kept, thin, checks = _run(sampler, draws, free)

    by_name = dict(zip((problem.names[place] for place in free), checks, strict=True))
    notes = _mixing_notes(by_name)
    converged = not notes
    if target.refusals > _REFUSED_SHARE * target.evaluations:
        notes.append(
            f"The likelihood was out of reach at {target.refusals / target.evaluations:.0%} of the "
            "proposals, which were rejected, so the posterior may be cut short near an edge of "
            "the valid region. Use a prior that keeps away from that edge."
        )
    for note in notes:
        warn(note, ConvergenceWarning)
    if target.is_monte_carlo:
        notes.append(
            f"The log-likelihood is a Monte Carlo value, within {target.error:.2g} of the exact "
            "one at the mode. Every draw has the same probes, so most of that error cancels."
        )
    facts = [
        ("Grid", " x ".join(map(str, problem.sample.shape))),
        ("Sites", f"{problem.sample.nobs:,}"),
        ("Log-likelihood error", f"{target.error:.1g}"),
        ("Prior", "default" if prior is None else "user's"),
        ("Converged", "yes" if converged else "NO"),
        ("Chains", f"{chains:,}"),
        ("Draws in each", f"{draws:,}"),
        ("Thinning", str(thin)),
        ("Acceptance", f"{sampler.acceptance:.2f}"),
    ]
    return Posterior(
        draws=dict(zip(by_name, np.moveaxis(kept, -1, 0).copy(), strict=True)),
        rhat={name: check.rhat for name, check in by_name.items()},
        ess={name: check.ess for name, check in by_name.items()},
        tail_ess={name: check.tail_ess for name, check in by_name.items()},
        converged=converged,
        _title=f"Posterior of a {title_of(model)} field, {trend or 'no'} trend",
        _facts=facts,
        _notes=[
            *notes,
            *(f"{name} is fixed at {value:g}." for name, value in problem.fixed.items()),
        ],
    )


def _run(sampler: Chains, draws: int, free: list[int]) -> tuple[Array, int, list[Diagnostics]]:
    """The draws, their thinning and their diagnostics. Chains that mix slowly double in length."""
    kept, thin = sampler.draw(draws, 1)[..., free], 1
    size = len(kept) * draws
    while True:
        checks = [diagnose(kept[..., place]) for place in range(len(free))]
        if thin == _MAX_THIN or all(
            ess >= size / 5 and tail_ess >= size / 10 and (rhat < _GOOD_RHAT or draws < _LONG_CHAIN)
            for rhat, ess, tail_ess in checks
        ):
            return kept, thin, checks
        kept = np.concatenate([kept, sampler.draw(draws, thin)[..., free]], axis=1)[:, 1::2]
        thin *= 2


def _mixing_notes(checks: dict[str, Diagnostics]) -> list[str]:
    rhat, apart = max((check.rhat, name) for name, check in checks.items())
    ess, slow = min((min(check.ess, check.tail_ess), name) for name, check in checks.items())
    faults = []
    if not rhat < _GOOD_RHAT:
        faults.append(f"R-hat is {rhat:.3f} for {apart}, and should be below {_GOOD_RHAT}")
    if not ess >= _GOOD_ESS:
        faults.append(
            f"the effective sample size is {ess:.0f} for {slow}, and should be at least {_GOOD_ESS}"
        )
    remedy = "Raise draws, or use a smaller model or a firmer prior."
    return [f"The draws are not reliable: {'; '.join(faults)}. {remedy}"] if faults else []
