"""Turn the text of a formula into steps in postfix order. Nothing here runs the text."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from solver.formulas.errors import FormulaError
from solver.formulas.limits import MAX_DEPTH, MAX_LENGTH, MAX_TERMS
from solver.formulas.operations import FUNCTIONS, NON_SMOOTH, TWO_ARGUMENT_FUNCTIONS

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<quoted>`[^`]+`)"
    r"|(?P<non_smooth>//|[%<>|])"
    r"|(?P<symbol>\*\*|[-+*/^()\[\]:,])"
    r"|(?P<other>\S)"
)
_INDEX = re.compile(r"[0-9]{1,9}")


class Step(NamedTuple):
    """One instruction of a stack machine: `number`, `name`, `index` or an allowed operation."""

    operation: str
    position: int
    operand_count: int = 0
    number: float = 0.0
    name: str = ""
    subscript: int | slice = 0


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def parse(text: str, field: str) -> list[Step]:
    if len(text) > MAX_LENGTH:
        raise FormulaError(field, f"The formula is longer than {MAX_LENGTH:,} characters.")
    steps = _Parser(text, field).formula()
    if len(steps) > MAX_TERMS:
        message = f"The formula has over {MAX_TERMS:,} terms. Vectors and sum() keep it short."
        raise FormulaError(field, message)
    return steps


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        yield _Token(str(match.lastgroup), match.group(), match.start())
    yield _Token("end", "", len(text))


class _Parser:
    """Recursive descent with Python's precedence, a method for each level."""

    def __init__(self, text: str, field: str) -> None:
        self._field = field
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._depth = 0
        self._steps: list[Step] = []

    def formula(self) -> list[Step]:
        self._sum()
        if self._next.kind != "end":
            raise self._unexpected("an operator such as + or *")
        return self._steps

    def _sum(self) -> None:
        self._product()
        while operator := self._accept("+", "-"):
            self._product()
            self._steps.append(Step(operator.text, operator.position, 2))

    def _product(self) -> None:
        self._signed()
        while operator := self._accept("*", "/"):
            self._signed()
            self._steps.append(Step(operator.text, operator.position, 2))

    def _signed(self) -> None:
        # Every kind of nesting recurses through this level.
        if self._depth > MAX_DEPTH:
            raise self._error(f"the formula is nested over {MAX_DEPTH} levels deep.", self._next)
        self._depth += 1
        if sign := self._accept("+", "-"):
            self._signed()
            if sign.text == "-":
                self._steps.append(Step("negate", sign.position, 1))
        else:
            self._power()
        self._depth -= 1

    def _power(self) -> None:
        self._atom()
        while bracket := self._accept("["):
            self._steps.append(Step("index", bracket.position, 1, subscript=self._subscript()))
            self._expect("]")
        if operator := self._accept("**", "^"):
            self._signed()
            self._steps.append(Step("**", operator.position, 2))

    def _atom(self) -> None:
        if self._accept("("):
            self._sum()
            self._expect(")")
            return
        if self._next.kind not in ("number", "name", "quoted"):
            raise self._unexpected("a number, a name or '('")
        token = self._advance()
        if token.kind == "name" and self._accept("("):
            self._call(token)
        elif token.kind == "number" or token.text == "pi":
            self._steps.append(Step("number", token.position, number=self._number(token)))
        else:
            self._steps.append(Step("name", token.position, name=token.text.strip("`")))

    def _number(self, token: _Token) -> float:
        number = math.pi if token.text == "pi" else float(token.text)
        if math.isinf(number):
            raise self._error("this number is too large for float64.", token)
        return number

    def _call(self, function: _Token) -> None:
        name = function.text
        if name in NON_SMOOTH:
            raise self._error(f"{name}() is not smooth; {NON_SMOOTH[name]}.", function)
        if name not in FUNCTIONS:
            known = ", ".join(sorted(FUNCTIONS))
            raise self._error(f"unknown function {name!r}. The functions are {known}.", function)
        count = 1
        self._sum()
        while self._accept(","):
            count += 1
            self._sum()
        self._expect(")")
        wanted = 2 if name in TWO_ARGUMENT_FUNCTIONS else 1
        if count != wanted:
            raise self._error(f"{name}() takes {wanted} argument(s), not {count}.", function)
        self._steps.append(Step(name, function.position, count))

    def _subscript(self) -> int | slice:
        parts = [self._optional_integer()]
        while len(parts) < 3 and self._accept(":"):
            parts.append(self._optional_integer())
        if len(parts) > 1:
            return slice(*parts)
        if parts[0] is None:
            raise self._unexpected("a whole number or a slice such as 1:-1")
        return parts[0]

    def _optional_integer(self) -> int | None:
        if self._next.text in (":", "]"):
            return None
        sign = -1 if self._accept("-") else 1
        if not _INDEX.fullmatch(self._next.text):
            raise self._unexpected("a whole number of at most 9 digits")
        return sign * int(self._advance().text)

    def _advance(self) -> _Token:
        token, self._next = self._next, next(self._tokens)
        return token

    def _accept(self, *symbols: str) -> _Token | None:
        return self._advance() if self._next.text in symbols else None

    def _expect(self, symbol: str) -> None:
        if not self._accept(symbol):
            raise self._unexpected(repr(symbol))

    def _unexpected(self, wanted: str) -> FormulaError:
        token = self._next
        if token.kind == "non_smooth":
            return self._error(f"{token.text!r} is not smooth; use + - * / and powers.", token)
        found = "the end of the formula" if token.kind == "end" else repr(token.text)
        return self._error(f"expected {wanted} but found {found}.", token)

    def _error(self, message: str, token: _Token) -> FormulaError:
        return FormulaError(self._field, message, token.position)
