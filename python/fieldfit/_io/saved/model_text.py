"""Models and methods from their ``repr``. The text is parsed here, and Python never sees it.

value = term {"+" term}
term  = number | 'word' | None | True | False | Name(arguments) | (values) | [values] | {pairs}
"""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NoReturn

from ..._checks import check_choice
from ..._errors import LimitError, ModelError
from ..._models.base import Model
from ..._models.families import Constructors, all_constructors
from ...methods._method import Method
from ...methods._names import METHODS
from ..names import quote

MAX_CHARACTERS = 500_000
MAX_DEPTH = 32
MAX_CALLS = 32

_CONSTANTS = {"None": None, "True": True, "False": False}
_TOKEN = re.compile(
    r"""(?P<number>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[A-Za-z_][\w.]*)
      | (?P<word>'[\w-]*'|"[\w-]*")
      | (?P<mark>\S)""",
    re.VERBOSE,
)
_PREFIX = re.compile(r"^(ff|fieldfit)\.(methods\.)?")


def parse_model(text: str, constructors: Constructors | None = None) -> Model:
    """The model that text such as ``ARMA(ar=[(1, 0)]) + WhiteNoise()`` stands for.

    By default it may name any family that has been defined.
    """
    model = _Parser(text, "model", constructors or all_constructors()).parse()
    if not isinstance(model, Model):
        raise ModelError(f"{quote(text)} is not a model. Write one like ARMA(ar=[(1,0),(0,1)]).")
    return model


def parse_method(text: str) -> str | Method:
    """A method's name as it is, or the object for text such as ``Whittle(taper=0.1)``."""
    if "(" not in text:
        return check_choice(text, ["auto", *METHODS], "method")
    method = _Parser(text, "method", {each.__name__: each for each in METHODS.values()}).parse()
    if not isinstance(method, Method):
        raise ModelError(f"{quote(text)} is not a method. Write one like Whittle(taper=0.1).")
    return method


def construct(
    name: str, make: Callable[..., Any], args: Sequence[Any], keywords: Mapping[str, Any]
) -> Any:
    """Call ``make`` with a user's arguments, and raise a ModelError if it has no such ones."""
    signature = inspect.signature(make)
    for keyword in keywords:
        check_choice(keyword, signature.parameters, f"argument of {name}:")
    try:
        signature.bind(*args, **keywords)
    except TypeError as error:
        raise ModelError(f"{name}({', '.join(signature.parameters)}): {error}.") from None
    return make(*args, **keywords)


class _Parser:
    """Recursive descent, which can call nothing but one of the ``constructors``."""

    def __init__(
        self, text: str, what: str, constructors: Mapping[str, Callable[..., Any]]
    ) -> None:
        if len(text) > MAX_CHARACTERS:
            raise LimitError(
                f"The {what} text has {len(text):,} characters; the limit is {MAX_CHARACTERS:,}."
            )
        self._text, self._what, self._constructors = text, what, constructors
        self._tokens = _TOKEN.finditer(text)
        self._next, self._after = next(self._tokens, None), next(self._tokens, None)
        self._depth = self._calls = 0

    def parse(self) -> Any:
        value = self._value()
        if self._next:
            self._fail("the end")
        return value

    def _value(self) -> Any:
        value = self._term()
        while isinstance(value, Model) and self._accept("+"):
            if not isinstance(other := self._term(), Model):
                raise ModelError("Only a model, such as WhiteNoise(), can be added to a model.")
            value += other
        return value

    def _term(self) -> Any:
        if self._accept("["):
            return [self._value() for _ in self._entries("]")]
        if self._accept("{"):
            return self._mapping()
        if self._accept("("):
            values, comma = [], False
            for _ in self._entries(")"):
                values.append(self._value())
                comma = self._sees(",")
            return values[0] if len(values) == 1 and not comma else tuple(values)
        if not self._next or self._next.lastgroup == "mark":
            self._fail(f"a {self._what}, a lag or a number")
        kind, text = self._next.lastgroup, self._take()
        if kind == "number":
            # Longer whole numbers are beyond every limit, and slow to convert.
            return int(text) if text.lstrip("+-").isdigit() and len(text) < 30 else float(text)
        if kind == "word":
            return text[1:-1]
        return _CONSTANTS[text] if text in _CONSTANTS else self._call(_PREFIX.sub("", text)[:80])

    def _mapping(self) -> dict[Any, Any]:
        mapping: dict[Any, Any] = {}
        for _ in self._entries("}"):
            key = self._value()
            self._expect(":")
            try:
                repeated = key in mapping
            except TypeError:
                raise ModelError("Write a lag before a colon in round brackets.") from None
            if repeated:
                raise ModelError(f"Lag {key} is given twice. Keep one.")
            mapping[key] = self._value()
        return mapping

    def _call(self, name: str) -> Any:
        make = self._constructors[check_choice(name, self._constructors, self._what)]
        self._calls += 1
        if self._calls > MAX_CALLS:
            raise LimitError(f"The text has more than {MAX_CALLS} {self._what}s. Use fewer.")
        self._expect("(")
        args, keywords = [], {}
        for _ in self._entries(")"):
            if self._after and self._after.group() == "=":
                keyword, _ = self._take(), self._take()
                if keyword in keywords:
                    raise ModelError(f"{name} is given {quote(keyword)} twice. Keep one.")
                keywords[keyword] = self._value()
            elif keywords:
                self._fail("a name and '='")
            else:
                args.append(self._value())
        return construct(name, make, args, keywords)

    def _entries(self, closing: str) -> Iterator[object]:
        """Stop at the start of each entry, until the closing bracket."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise LimitError(f"The {self._what} text is nested more than {MAX_DEPTH} deep.")
        while not self._accept(closing):
            yield None
            if not (self._accept(",") or self._sees(closing)):
                self._fail(f"',' or {closing!r}")
        self._depth -= 1

    def _take(self) -> str:
        taken, self._next, self._after = self._next, self._after, next(self._tokens, None)
        return taken.group() if taken else ""

    def _sees(self, mark: str) -> bool:
        return self._next is not None and self._next.group() == mark

    def _accept(self, mark: str) -> bool:
        return self._sees(mark) and bool(self._take())

    def _expect(self, mark: str) -> None:
        if not self._accept(mark):
            self._fail(repr(mark))

    def _fail(self, expected: str) -> NoReturn:
        place = "at its end"
        if self._next:
            place = f"at character {self._next.start() + 1}, not {quote(self._next.group())}"
        raise ModelError(f"The {self._what} text {quote(self._text)} needs {expected} {place}.")
