"""Programs rely on every line of public_names.txt, so none may be changed or removed.

A new name, or a new keyword with a default, is added there once it is meant to stay.
"""

import argparse
import inspect
from pathlib import Path

import pytest

import fieldfit as ff
from fieldfit import starma
from fieldfit._cli import _parser

MODULES = (ff, ff.methods, starma, ff.plot, ff.datasets)
# Only our functions make these, so their constructors are free to change.
RETURNED = (ff.Grid, ff.Model, ff.Results, starma.STARMAResults)
OPERATORS = ("__add__", "__array__", "__contains__", "__getitem__", "__len__")


def signature(function):
    """The arguments with their defaults, and without annotations."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def members(value):
    """The public attributes and methods."""
    for name in dir(value):
        if name[0] != "_" or name in OPERATORS:
            is_method = inspect.ismethod(member := getattr(value, name))
            yield f"  .{name}{signature(member) if is_method and name[0] != '_' else ''}"


def module_lines(module):
    for name in sorted(module.__all__):
        value = getattr(module, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            yield f"  {name}: {', '.join(base.__name__ for base in value.__bases__)}"
        elif inspect.ismodule(value) or value in RETURNED:
            yield f"  {name}"
        else:
            yield f"  {name}{signature(value)}"


def examples():
    """One of each kind of object that a user can hold, under the way to get it."""
    y, ar1 = ff.datasets.mercer_hall()[0], ff.ARMA(ar=[1])
    network = starma.STARMA(starma.grid_neighbors((2, 2)), ar=1)
    x = starma.simulate(network, 30, rng=0)
    res, space_time = ff.fit(y, ar1), starma.fit(x, network)
    with pytest.warns(ff.ConvergenceWarning):
        posterior = ff.sample_posterior(y, ff.ARMA(), draws=4, chains=1, rng=0)
    return {
        "ARMA": ar1,
        "CAR": ff.CAR([1]),
        "Cepstral": ff.Cepstral(1),
        "Matern": ff.Matern(),
        "Separable": ff.Separable(ar1, ar1),
        "Spectral": ff.Spectral(lambda w, a: a + 0 * w[0], {"a": 1.0}, ndim=1),
        "model + model": ar1 + ff.WhiteNoise(),
        "fit, load": res,
        "impute, extract_signal, predict": res.impute(),
        "lr_test, portmanteau, wald_test": res.wald_test("const"),
        "moran": ff.moran(y),
        "gpac": ff.gpac(y, 1, 1),
        "select, grow, prune": ff.select(y, [res]),
        "sample_posterior": posterior,
        "fit_many, fit_tiles": ff.fit_many([y], ar1),
        "read_grid": ff.Grid(y),
        "starma.STARMA": network,
        "starma.fit": space_time,
        "forecast": space_time.forecast(),
        "starma.select_order": starma.select_order(x, network.weights, 1),
        **{f"methods.{name}": getattr(ff.methods, name)() for name in sorted(ff.methods.__all__)},
    }


def command_lines(parser):
    for action in parser._actions:
        if not isinstance(action, argparse._HelpAction | argparse._SubParsersAction):
            line = "  " + (", ".join(action.option_strings) or action.metavar)
            line += f" {{{','.join(action.choices)}}}" if action.choices else ""
            has_default = action.nargs != 0 and action.default not in (None, [])
            line += f" = {action.default}" if has_default else ""
            yield line + (" (required)" if action.required and action.option_strings else "")


def public_lines():
    for module in MODULES:
        yield from [f"module {module.__name__}", *module_lines(module)]
    of_models = list(members(ff.WhiteNoise()))
    yield from ["every model", *of_models]
    for source, value in examples().items():
        shared = of_models if isinstance(value, ff.Model) else []
        yield from [f"from {source}", *(line for line in members(value) if line not in shared)]
    main = _parser()
    yield from ["command fieldfit", *command_lines(main)]
    for name, parser in main._subparsers._group_actions[0].choices.items():
        yield from [f"command fieldfit {name}", *command_lines(parser)]


def test_the_public_names_and_signatures_are_those_that_were_released():
    pinned = Path(__file__).with_name("public_names.txt").read_text(encoding="utf-8")
    assert list(public_lines()) == pinned.splitlines()
