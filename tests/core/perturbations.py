"""Ways to spoil the arguments of a call. Each change is a label and a function of the arguments."""

import math
from contextlib import suppress
from functools import partial
from itertools import permutations

import numpy as np

# No machine grants this much memory, so a call that asks for it fails at once.
HUGE = 2**48
INTEGERS = [-(2**63), -HUGE, -1, 0, 1, 2, HUGE, 2**59, 2**62, 2**63 - 1, 2**64]
FLOATS = [math.nan, math.inf, -math.inf, 0.0, -1.0, 5e-324, 1e-300, 1e300]
STRANGERS = [None, "x", object(), [], [[1], [2, 3]]]


def placed(array, offset):
    """A copy that starts ``offset`` bytes into a cache line."""
    buffer = np.empty(array.nbytes + 64, np.uint8)
    start = (offset - buffer.ctypes.data) % 64
    view = buffer[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    view[...] = array
    return view


def read_only(array):
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


# Each holds the same values in another way.
LAYOUTS = {
    "misaligned": partial(placed, offset=1),
    "read-only": read_only,
    "Fortran": np.asfortranarray,
    "backward": lambda array: np.flip(np.flip(array).copy()),
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "swapped": lambda array: array.astype(array.dtype.newbyteorder()),
}


def map_leaves(function, tree):
    if isinstance(tree, tuple | list):
        return type(tree)(map_leaves(function, branch) for branch in tree)
    return function(tree)


def map_arrays(function, tree):
    return map_leaves(lambda leaf: function(leaf) if isinstance(leaf, np.ndarray) else leaf, tree)


def branches(tree, path=()):
    """Every argument and every part of one, each with the indices that lead to it."""
    for index, branch in enumerate(tree if isinstance(tree, tuple | list) else ()):
        yield (*path, index), branch
        yield from branches(branch, (*path, index))


def replaced(path, value, tree):
    if not path:
        return value
    if not isinstance(tree, tuple | list):  # An earlier change has removed the place.
        return tree
    return [replaced(path[1:], value, old) if i == path[0] else old for i, old in enumerate(tree)]


def reshaped(array, shape):
    """The same kind of values in another shape. A huge array takes no memory."""
    if math.prod(max(side, 1) for side in shape) * array.itemsize >= 2**63:
        return array
    if array.size > 0 and 0 < math.prod(shape) < 10**6:
        return np.resize(array.flat[: math.prod(shape)], shape)
    return np.broadcast_to(np.ones((), array.dtype), shape)


def resized(sizes, tree):
    """Changes a size wherever it occurs, so that the arguments still agree with one another."""

    def resize(leaf):
        if isinstance(leaf, np.ndarray):
            return reshaped(leaf, [sizes.get(side, side) for side in leaf.shape])
        return sizes.get(leaf, leaf) if type(leaf) is int else leaf

    return map_leaves(resize, tree)


def other_arrays(array):
    yield from ((name, layout(array)) for name, layout in LAYOUTS.items())
    shapes = [(), (0,), (array.size,), (1, *array.shape), array.shape[1:], array.shape[::-1]]
    for axis, side in enumerate(array.shape):
        for other in (0, 1, max(side - 1, 0), side + 1, HUGE):
            shapes.append((*array.shape[:axis], other, *array.shape[axis + 1 :]))
    yield from ((f"shape {shape}", reshaped(array, shape)) for shape in shapes)
    for dtype in (bool, np.int8, np.float32, complex, object, str):
        yield f"as {dtype.__name__}", array.real.astype(dtype)
    values = np.array(FLOATS if array.dtype.kind in "fc" else INTEGERS[:-1]).astype(array.dtype)
    for value in values:
        for place in (slice(1), slice(-1, None), slice(None)):
            changed = array.copy()
            changed.flat[place] = value
            yield f"{value} at {place}", changed


def other_values(value, rng):
    yield from ((repr(other), other) for other in STRANGERS)
    if isinstance(value, np.ndarray):
        yield from other_arrays(value)
        return
    if isinstance(value, bool):
        others = [not value]
    elif isinstance(value, int):
        others = [*INTEGERS, value - 1, value + 1, 0.5]
    elif isinstance(value, float):
        others = FLOATS
    elif isinstance(value, str):
        others = ["", " ", "\t", ";", "\0", "\n", '"', "é", "€", ",,"]
    elif isinstance(value, bytes):
        alphabet = np.frombuffer(b'0123456789.,;e+- \t\r\n""\0\xff', np.uint8)
        others = [rng.choice(alphabet, size).tobytes() for size in range(99)]
        others += [b"9" * size + b",5e9" for size in range(55, 70)]
    elif isinstance(value, tuple | list):
        others = [value[1:], value + value[-1:], value[::-1]]
    else:
        others = []
        with suppress(TypeError):  # The class may refuse.
            others.append(type(value).__new__(type(value)))  # Never initialised.
    yield from ((f"other {i}", other) for i, other in enumerate(others))


def changes(arguments, rng):
    """Every change of one argument, and every change of one size or of two."""
    found, sizes = [], set()
    for path, value in branches(arguments):
        for label, other in other_values(value, rng):
            found.append((f"{path}: {label}", partial(replaced, path, other)))
        sizes.update(value.shape if isinstance(value, np.ndarray) else ())
    new_sizes = [{size: other} for size in sizes for other in (0, 1, 2, HUGE)]
    for first, second in permutations(sizes, 2):
        new_sizes += [{first: 0, second: other} for other in (0, 1, HUGE, 2**56)]
    return found + [(f"sizes {new}", partial(resized, new)) for new in new_sizes]
