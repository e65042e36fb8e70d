"""The settings of a run. Each bound is declared once, in its field's metadata."""

import inspect
import math
import operator
import textwrap
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Literal, TypeVar, get_args

from solver.errors import OptionError

Method = Literal["ibcn", "bcd1", "bcd2"]
Preset = Literal["auto", "paper"]
Selection = Literal["greedy", "greedy_top", "greedy_blocks", "cyclic", "random"]
Subsolver = Literal["barzilai_borwein", "exact", "krylov", "auto"]
Settings = TypeVar("Settings", "Options", "Stop")

LOOSE_TAU = 1e8
"""So loose that `auto` may leave the condition on the model's gradient unchecked."""

_PRESETS: dict[str, dict[Preset, Any]] = {
    "block_size": {"paper": "auto", "auto": "auto"},
    "selection": {"paper": "greedy", "auto": "greedy"},
    "subsolver": {"paper": "barzilai_borwein", "auto": "auto"},
    "gram": {"paper": False, "auto": "auto"},
    "sigma0": {"paper": 1.0, "auto": 1e-3},
    "sigma_min": {"paper": 1.0, "auto": 1e-300},
    "eta1": {"paper": 0.1, "auto": 0.1},
    "eta2": {"paper": 0.1, "auto": 0.75},
    "gamma1": {"paper": 1.0, "auto": 0.1},
    "gamma2": {"paper": 2.0, "auto": 2.0},
    "gamma3": {"paper": 2.0, "auto": 1e12},
    "tau": {"paper": 1.0, "auto": LOOSE_TAU},
    "beta": {"paper": 0.5, "auto": 0.5},
}
_ORDERED_PAIRS = (("sigma_min", "sigma0"), ("eta1", "eta2"), ("gamma2", "gamma3"))
_CHOICES = {"method": Method, "preset": Preset, "selection": Selection, "subsolver": Subsolver}
_BOUNDS = {
    "gt": (operator.gt, "greater than"),
    "ge": (operator.ge, "at least"),
    "lt": (operator.lt, "less than"),
    "le": (operator.le, "at most"),
}


def _about(description: str, **bounds: float) -> dict[str, Any]:
    return {"description": description, **bounds}


def _with_parameters_in_help(settings: type[Settings]) -> type[Settings]:
    """Put each field's description in the docstring, so that it is written once."""
    summary, _, rest = inspect.cleandoc(settings.__doc__ or "").partition("\n\n")
    lines: list[str] = [summary, "", "Parameters", "----------"]
    for setting in fields(settings):
        lines.append(f"{setting.name} : default {setting.default!r}")
        if choices := get_args(_CHOICES.get(setting.name)):
            lines[-1] += f", one of {', '.join(map(repr, choices))}"
        lines.append(textwrap.indent(textwrap.fill(setting.metadata["description"], 88), "    "))
        if presets := _PRESETS.get(setting.name):
            lines.append(f"    Under auto {presets['auto']!r}, under paper {presets['paper']!r}.")
    settings.__doc__ = "\n".join([*lines, "", rest])
    return settings


@_with_parameters_in_help
@dataclass(frozen=True)
class Stop:
    """When a run ends.

    Examples
    --------
    >>> from solver import Stop
    >>> Stop(gradient_norm=1e-3, max_seconds=60).max_iterations
    10000
    """

    gradient_norm: float = field(
        default=1e-6,
        metadata=_about(
            "Converged once the gradient's Euclidean norm is at most this. "
            "At the default, auto also needs Newton's step to be negligible, in any units. "
            "0 goes on until no progress is possible.",
            ge=0,
        ),
    )
    max_iterations: int = field(
        default=10000, metadata=_about("Stop after this many iterations.", ge=0)
    )
    max_seconds: float = field(
        default=3600.0, metadata=_about("Stop after this much solving time.", gt=0)
    )

    def __post_init__(self) -> None:
        _check_bounds(self)


@_with_parameters_in_help
@dataclass(frozen=True)
class Options:
    """How to solve. A field left as None takes the preset's value.

    Examples
    --------
    >>> from solver import Options
    >>> Options(preset="paper", block_size=20).resolved().subsolver
    'barzilai_borwein'
    """

    method: Method = field(
        default="ibcn",
        metadata=_about(
            "Cubic Newton, or the paper's first-order and diagonally scaled baselines."
        ),
    )
    preset: Preset = field(
        default="auto",
        metadata=_about(
            "auto gets there soonest; paper is section 5.1 of the paper to the letter."
        ),
    )
    block_size: int | list[int] | Literal["auto"] | None = field(
        default=None,
        metadata=_about(
            "Variables updated per iteration: a number, a list (the last repeats) or auto."
        ),
    )
    selection: Selection | None = field(
        default=None, metadata=_about("How each iteration chooses its block.")
    )
    blocks: list[list[int]] | None = field(
        default=None,
        metadata=_about(
            "For greedy_blocks: lists of zero-based variable indices that cover every variable."
        ),
    )
    subsolver: Subsolver | None = field(
        default=None, metadata=_about("How the cubic model is minimised.")
    )
    gram: bool | Literal["auto"] | None = field(
        default=None,
        metadata=_about("Least squares only: store A'A, which makes small blocks cheap."),
    )
    sigma0: float | None = field(
        default=None, metadata=_about("First weight of the cubic term.", gt=0)
    )
    sigma_min: float | None = field(
        default=None, metadata=_about("Smallest weight of the cubic term.", gt=0)
    )
    eta1: float | None = field(
        default=None, metadata=_about("A step is accepted when rho reaches this.", gt=0, lt=1)
    )
    eta2: float | None = field(
        default=None, metadata=_about("Sigma may fall when rho reaches this.", gt=0, lt=1)
    )
    gamma1: float | None = field(
        default=None, metadata=_about("Factor on sigma after a very good step.", gt=0, le=1)
    )
    gamma2: float | None = field(
        default=None, metadata=_about("Least factor on sigma after a rejected step.", gt=1)
    )
    gamma3: float | None = field(
        default=None, metadata=_about("Largest factor on sigma after a rejected step.", gt=1)
    )
    tau: float | None = field(
        default=None,
        metadata=_about(
            "The inner solve ends once the model's gradient is at most tau |s|^2.", ge=0
        ),
    )
    beta: float | None = field(
        default=None, metadata=_about("Length factor of the reference step s-hat.", gt=0, lt=1)
    )

    def __post_init__(self) -> None:
        _check_bounds(self)
        self._check_choices()
        self._check_block_size()
        self._check_blocks()
        for low, high in _ORDERED_PAIRS:
            a, b = getattr(self, low), getattr(self, high)
            if a is not None and b is not None and a > b:
                raise OptionError(
                    high, f"{high} ({b:g}) must be at least {low} ({a:g}); raise it or omit one."
                )

    def resolved(self) -> "Options":
        """The same run, with the preset's value in every field that was left unset."""
        if self.blocks is None and None not in map(vars(self).get, _PRESETS):
            return self
        given = {name: value for name, value in vars(self).items() if value is not None}
        values = {name: value[self.preset] for name, value in _PRESETS.items()} | given
        for low, high in _ORDERED_PAIRS:
            if values[low] > values[high]:
                unset, partner = (high, low) if low in given else (low, high)
                values[unset] = values[partner]
        if self.blocks is not None:
            values["selection"] = "greedy_blocks"
        return replace(self, **values)

    @property
    def block_sizes(self) -> list[int]:
        """The sizes that the user gave, by iteration; empty when the solver chooses."""
        if self.block_size is None or self.block_size == "auto":
            return []
        return self.block_size if isinstance(self.block_size, list) else [self.block_size]

    def check_for(self, size: int, *, quadratic: bool) -> None:
        """Refuse what does not fit a problem with `size` variables."""
        if (largest := max(self.block_sizes, default=0)) > size:
            raise OptionError(
                "block_size",
                f"block_size {largest} is more than the problem's {size} variables; "
                f"use at most {size}, or auto.",
            )
        if self.gram is True and not quadratic:
            raise OptionError("gram", "gram is for least squares only; omit it or set it to auto.")
        if self.blocks is not None:
            _check_cover(self.blocks, size)

    def _check_choices(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in get_args(choices):
                raise OptionError(name, f"{name} must be one of {', '.join(get_args(choices))}.")
        if not isinstance(self.gram, bool) and self.gram not in (None, "auto"):
            raise OptionError("gram", "gram must be true, false or auto.")

    def _check_block_size(self) -> None:
        if self.block_size == [] or not all(_is_index(q) and q >= 1 for q in self.block_sizes):
            raise OptionError(
                "block_size",
                "block_size must be a whole number of at least 1, a list of them, or auto.",
            )

    def _check_blocks(self) -> None:
        if self.blocks is None:
            return
        if self.selection not in (None, "greedy_blocks"):
            raise OptionError("blocks", "blocks need selection greedy_blocks; set it or omit it.")
        if self.block_sizes:
            raise OptionError("block_size", "blocks fix their own sizes; omit block_size.")
        for number, block in enumerate(self.blocks):
            if not block or not all(map(_is_index, block)) or len(set(block)) < len(block):
                raise OptionError(
                    "blocks", f"blocks[{number}] must list one or more distinct indices, from 0."
                )


def _is_index(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def _check_bounds(settings: Options | Stop) -> None:
    for setting in fields(settings):
        name, value = setting.name, getattr(settings, setting.name)
        for key, (holds, words) in _BOUNDS.items():
            if value is None or key not in setting.metadata:
                continue
            bound = setting.metadata[key]
            if not (isinstance(value, Real) and value < math.inf and holds(value, bound)):
                raise OptionError(
                    name, f"{name} must be a finite number {words} {bound}, not {value!r}."
                )


def _check_cover(blocks: list[list[int]], size: int) -> None:
    covered = {index for block in blocks for index in block}
    if (last := max(covered, default=0)) >= size:
        raise OptionError(
            "blocks", f"blocks name variable {last}, but the variables are 0 to {size - 1}."
        )
    if len(covered) < size:
        missing = next(index for index in range(size) if index not in covered)
        raise OptionError(
            "blocks",
            f"blocks must cover all {size} variables (an intercept is the last); "
            f"variable {missing} is in none.",
        )
