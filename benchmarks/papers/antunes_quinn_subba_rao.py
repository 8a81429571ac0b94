"""Tables 1 to 4 of Antunes, Quinn & Subba Rao (2005): the orders that three criteria find."""

from collections.abc import Iterator

import numpy as np

import fieldfit as ff
from fieldfit import starma

from ..harness.report import Report
from .agreement import tally

PRINTED_DRAWS, MAX_ORDER = 100, 8
LENGTHS = (50, 100, 150, 500)
CRITERIA = ("aic", "hqic", "bic")

# fmt: off
NINE_SITES = [
    [0.0000, 0.2192, 0.1109, 0.1173, 0.1485, 0.1101, 0.0928, 0.1197, 0.0816],
    [0.1674, 0.0000, 0.1661, 0.0958, 0.1352, 0.1016, 0.0852, 0.1614, 0.0873],
    [0.0759, 0.1488, 0.0000, 0.0815, 0.1054, 0.0981, 0.0890, 0.2688, 0.1325],
    [0.0601, 0.0642, 0.0610, 0.0000, 0.2201, 0.2701, 0.1665, 0.0869, 0.0710],
    [0.0753, 0.0898, 0.0782, 0.2180, 0.0000, 0.2156, 0.1252, 0.1219, 0.0759],
    [0.0470, 0.0568, 0.0612, 0.2252, 0.1816, 0.0000, 0.2514, 0.0964, 0.0804],
    [0.0489, 0.0588, 0.0686, 0.1714, 0.1302, 0.3103, 0.0000, 0.1006, 0.1113],
    [0.0666, 0.1175, 0.2185, 0.0944, 0.1336, 0.1256, 0.1061, 0.0000, 0.1377],
    [0.0616, 0.0863, 0.1462, 0.1047, 0.1130, 0.1421, 0.1593, 0.1869, 0.0000],
]
# The table, the paper's Φ and Ψ, and how often in 100 it found order 0, 1, 2 and more than 2:
# a line for each criterion, and a group for each length.
PRINTED = [
    (1, [0.1], [0.1], """
         31  52  10   7 |   4  75   3   3 |   1  82   9   8 |   0  81  12   7
         48  48   1   3 |  18  79   3   0 |   2  94   3   1 |   0  95   4   1
         74  25   1   0 |  42  57   1   0 |  13  87   0   0 |   0 100   0   0"""),
    (1, [0.2], [0.2], """
          0  81  10   9 |   0  83   8   9 |   0  82  13   5 |   0  80  12   8
          1  92   5   2 |   0  97   3   0 |   0  95   4   1 |   0  94   4   2
          3  96   1   0 |   0 100   0   0 |   0 100   0   0 |   0 100   0   0"""),
    (1, [0.3], [0.3], """
          0  85  10   5 |   0  87   9   4 |   0  83  11   6 |   0  81  11   8
          0  95   4   1 |   0  99   1   0 |   0  97   3   0 |   0  99   1   0
          0  97   3   0 |   0 100   0   0 |   0  99   1   0 |   0 100   0   0"""),
    (1, [-0.1], [-0.1], """
         38  49   8   5 |  11  68   9  12 |   0  83   7  10 |   0  82  10   8
         53  43   4   0 |  17  79   2   2 |   2  95   2   1 |   0  98   1   1
         64  36   0   0 |  36  63   1   0 |  13  86   1   0 |   0  99   1   0"""),
    (1, [-0.2], [-0.2], """
          0  88  10   2 |   0  82  11   7 |   0  80  11   9 |   0  83   8   9
          2  94   4   0 |   0  98   1   1 |   0  96   4   0 |   0 100   0   0
          6  93   1   0 |   0 100   0   0 |   0 100   0   0 |   0 100   0   0"""),
    (2, [0.2], [-0.2], """
          1  87   5   7 |   0  83   8   9 |   0  84  11   5 |   0  75  16   9
          3  94   2   1 |   0  97   2   1 |   0  96   4   0 |   0  95   5   0
          7  92   1   0 |   0  99   1   0 |   0 100   0   0 |   0 100   0   0"""),
    (2, [-0.2], [0.2], """
          0  85  12   3 |   0  78  11  11 |   0  79  11  10 |   0  86   3  11
          0  93   7   0 |   0  94   6   0 |   0  97   2   1 |   0  97   3   0
          3  95   2   0 |   0  97   3   0 |   0 100   0   0 |   0 100   0   0"""),
    (2, [0.3], [-0.1], """
          0  85   9   6 |   0  82  13   5 |   0  82  12   6 |   0  79  11  10
          0  95   3   2 |   0  95   5   0 |   0  97   3   0 |   0  96   2   2
          0  99   1   0 |   0  98   2   0 |   0  98   2   0 |   0 100   0   0"""),
    (2, [0.1], [-0.3], """
          4  79   9   8 |   0  80  15   5 |   0  80  11   9 |   0  81  12   7
         10  85   3   2 |   1  93   6   0 |   1  94   5   0 |   0  97   2   1
         24  76   0   0 |   6  94   0   0 |   1  99   0   0 |   0 100   0   0"""),
    (2, [0.1], [0.3], """
          7  79   8   6 |   1  84   9   6 |   0  87   7   6 |   0  82  12   6
         18  76   6   0 |   1  91   5   2 |   0  96   4   0 |   0  98   2   0
         29  68   3   0 |   4  95   1   0 |   0 100   0   0 |   0 100   0   0"""),
    (3, [0.1, 0.1], [0.1, 0.1], """
         25  19  40  16 |   2   3  80  15 |   0   3  81  16 |   0   0  86  14
         43  15  31  11 |   9   9  81   1 |   1   9  86   4 |   0   0  99   1
         62  13  24   1 |  36  15  49   0 |   5  21  74   0 |   0   0 100   0"""),
    (3, [0.2, 0.2], [0.2, 0.2], """
          0   1  84  15 |   0   0  83  17 |   0   0  81  19 |   0   0  90  10
          0   1  96   3 |   0   0  97   3 |   0   0  95   5 |   0   0 100   0
          0   3  96   1 |   0   0  99   1 |   0   0 100   0 |   0   0 100   0"""),
    (3, [0.3, 0.3], [0.3, 0.3], """
          0   0  83  17 |   0   0  79  21 |   0   0  89  11 |   0   0  79  21
          0   0  96   4 |   0   0  97   3 |   0   0  96   4 |   0   0  96   4
          0   0  98   2 |   0   0 100   0 |   0   0 100   0 |   0   0 100   0"""),
    (3, [0.5, 0.5], [0.5, 0.5], """
          0   0  36  57 |   0   0  26  74 |   0   0  19  81 |   0   0  20  80
          0   0  45  55 |   0   0  32  68 |   0   0  34  66 |   0   0  31  69
          0   0  54  46 |   0   0  40  60 |   0   0  42  58 |   0   0  37  63"""),
    (4, [0.5, 0.1], [0.5, 0.1], """
          0  33  54  13 |   0   5  77  18 |   0   3  85  12 |   0   0  83  17
          0  51  45   4 |   0  20  76   4 |   0   6  91   3 |   0   0  97   3
          0  64  35   1 |   0  39  59   2 |   0  14  86   0 |   0   0 100   0"""),
    (4, [0.5, 0.1], [0.1, 0.5], """
          0   0  88  12 |   0   0  85  16 |   0   0  81  19 |   0   0  79  21
          0   0  97   3 |   0   0  93   7 |   0   0  92   8 |   0   0  97   3
          0   4  96   0 |   0   0  98   2 |   0   0  99   1 |   0   0 100   0"""),
    (4, [0.1, 0.3], [-0.2, -0.2], """
          0   0  80  20 |   0   0  87  13 |   0   0  86  14 |   0   0  82  18
          0   0  90  10 |   0   0  99   1 |   0   0  94   6 |   0   0  98   2
          0   0  95   5 |   0   0 100   0 |   0   0  99   1 |   0   0 100   0"""),
]
# fmt: on


def percentages(entry: int, steps: int, draws: int) -> np.ndarray:
    """How often each criterion finds order 0, 1, 2 and more than 2."""
    _, phi, psi, _ = PRINTED[entry]
    # The printed rows sum to 1 only to four decimals, which would blur a unit root.
    model = starma.STARMA(starma.row_standardize(NINE_SITES), ar=-np.column_stack([phi, psi]))
    counts, rng = np.zeros((len(CRITERIA), 4)), np.random.default_rng([entry, steps])
    for x in starma.simulate(model, steps, size=draws, rng=rng):
        table = starma.select_order(x, model.weights, MAX_ORDER, demean=False).table
        for row, name in zip(counts, CRITERIA, strict=True):
            row[min(table[name].argmin(), 3)] += 1
    return 100 * counts / draws


def limits(true_order: int) -> list[np.ndarray]:
    """Theorem 8's percentages for each criterion: HQIC and BIC are consistent."""
    orders = np.minimum(np.arange(true_order, MAX_ORDER + 1), 3)
    aic = np.bincount(orders, starma.overfit_probabilities(MAX_ORDER, true_order), minlength=4)
    return [100 * aic, *[100 * np.eye(4)[true_order]] * 2]


def cell(counts: np.ndarray) -> str:
    return " ".join(f"{count:.0f}" for count in counts)


def rows(report: Report, number: int, draws: int, scores: list[float]) -> Iterator[list[str]]:
    """One table. ``scores`` gains the z-score of each printed count of the true order."""
    for entry, (table, phi, psi, text) in enumerate(PRINTED):
        if table != number:
            continue
        name, order = f"{phi}, {psi}", len(phi)
        printed = np.array(text.replace("|", " ").split(), dtype=int).reshape(3, 4, 4)
        try:
            ours = np.stack([report.piece(percentages, entry, n, draws) for n in LENGTHS], axis=1)
        except ff.ModelError:
            for criterion, theirs in zip(CRITERIA, printed, strict=True):
                cells = [f"refused ({cell(counts)})" for counts in theirs]
                yield [name, criterion.upper(), *cells, "not stationary"]
            continue
        share = np.clip(ours[..., order] / 100, 0.01, 0.99)
        error = 100 * np.sqrt(share * (1 - share) * (1 / PRINTED_DRAWS + 1 / draws))
        scores.extend(((printed - ours)[..., order] / error).flat)
        for i, limit in enumerate(limits(order)):
            cells = [f"{cell(a)} ({cell(b)})" for a, b in zip(ours[i], printed[i], strict=True)]
            yield [name, CRITERIA[i].upper(), *cells, cell(limit)]


def measure(report: Report) -> None:
    draws = report.option("draws", quick=20, full=300)
    headings = ["Φ, Ψ", "Criterion", *(f"T = {steps}" for steps in LENGTHS), "Theorem 8"]
    scores: list[float] = []
    for number in (1, 2, 3, 4) if report.full else [4]:
        report.table(
            f"Table {number}; {draws} draws", headings, rows(report, number, draws, scores)
        )
    report.note(
        f"The Monte Carlo error of our percentages is at most {50 / draws**0.5:.1f} points. "
        f"{tally(scores, 'counts of the true order')}"
    )
