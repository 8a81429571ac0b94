"""debiased-spatial-whittle, on an exponential field of known mean."""

import fieldfit as ff

from .. import jobs
from ..cases import EXPONENTIAL
from ..harness.measure import fft_time
from ..harness.report import Report, Unavailable, lattice
from . import jobs as their_jobs
from .comparison import Comparison
from .environments import Peer, ours

STARTS = {"default start": False, "start from moments": True}


def measure(report: Report) -> None:
    peer = Peer(report, "debiased-spatial-whittle")
    table = Comparison(["length", "sigma2"], peer.limit)
    # The targets are for the last and largest case.
    for side in (64, 256, 1024) if report.full else (128,):
        y = ff.simulate(EXPONENTIAL, (side, side), rng=0)
        job, size = {"y": y, "model": ff.Matern(), "trend": None}, lattice(y.shape)
        debiased, exact = (
            ours(jobs.fit, job | {"method": method}, 3) for method in ("debiased-whittle", "exact")
        )
        table.begin(size, "fieldfit, debiased Whittle", debiased)
        table.add("fieldfit, exact", exact)
        theirs = []
        for name, good in STARTS.items():
            repeats = 3 if side < 1024 and report.full else 1
            theirs.append(
                peer.run(their_jobs.debiased_whittle, {"y": y, "good_start": good}, repeats)
            )
            table.add(f"{peer.name}, {name}", theirs[-1])
    table.report(report, "An exponential field of length 5")

    finished = [outcome for outcome in theirs if outcome]
    if not finished:
        raise Unavailable(f"{peer.name} needs more than {peer.limit} s; raise --set limit=SECONDS.")
    fastest = min(outcome.seconds for outcome in finished)
    report.note(f"The peer's faster fit at {size} takes {fastest / fft_time(y):,.0f} FFT-times.")
    gains = fastest / debiased.seconds, fastest / exact.seconds
    gap = max(map(table.gap, finished))
    name = f"at {size}, times faster than debiased-spatial-whittle"
    report.target(f"Debiased Whittle {name}", gains[0], at_least=20, full_only=True)
    report.target(
        "The gap between their estimates, in standard errors", gap, at_most=0.05, full_only=True
    )
    report.target(f"Exact ML {name}", gains[1], at_least=5, full_only=True)
    report.headline(
        f"On a {size} exponential field, the debiased Whittle fit is {gains[0]:.3g} times faster "
        f"than {peer.name}, with estimates within {gap:.1g} standard errors of its own. The exact "
        f"fit is {gains[1]:.3g} times faster than that approximate one."
    )
