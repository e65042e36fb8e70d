"""What an l1 penalty selects for a reason other than the evidence in the data."""

import numpy as np

from fitting.diagnostics.linear_fit import LinearFit
from fitting.tables import Floats, Indices
from fitting.tables.text import quote

# A slope within this many times the solver's own error may be none.
_UNRESOLVED = 10
_UNLIKE = 100
# The range of a column that is seldom off zero, such as a rare word's count, is not its unit.
_SELDOM = 0.01
_PROJECTIONS, _SAME = 3, 1e-9
_MOST_DETAILED = 3


def nothing_selected(fit: LinearFit) -> str | None:
    weights = fit.strengths * fit.spec.l1_share
    penalised = np.flatnonzero(weights)
    if not len(penalised) or fit.reported[:, penalised].any() or not np.ptp(fit.prepared.targets):
        return None
    shares = fit.pull[penalised] / weights[penalised]
    which = "Every" if len(penalised) == len(weights) else "Every penalised"
    if fit.pull[penalised].max() <= _UNRESOLVED * fit.outcome.gradient_norm:
        cause = "Within its bounds, none" if fit.spec.bounds else "None"
        return f"{which} coefficient is 0. {cause} improves the fit, at any lambda."
    first = fit.names(penalised[[shares.argmax()]])
    return (
        f"{which} coefficient is 0 at lambda {fit.spec.strength:g}. The first to be selected is "
        f"{first}, below {fit.spec.strength * shares.max():.3g}. Lower lambda to select it."
    )


def unlike_spreads(fit: LinearFit) -> str | None:
    weights, is_zero = fit.strengths * fit.spec.l1_share, ~fit.coefficients.any(axis=0)
    selected = np.flatnonzero(~is_zero & (weights > 0))
    if fit.scaling != "none" or not len(selected):
        return None
    spread = fit.ranges
    widest = selected[spread[selected].argmax()]
    ratio = spread[widest] / spread
    # Factors may have made up for the units.
    is_narrow = np.minimum(ratio, ratio * weights / weights[widest]) >= _UNLIKE
    is_common = np.abs(fit.per_feature("mean", 0)) > _SELDOM * spread
    is_common |= fit.per_feature("minimum", 0) < 0
    suspects = np.flatnonzero(is_zero & is_narrow & is_common & (spread > 0))
    if not len(suspects):
        return None
    if not len(dropped := suspects[(fit.pull * ratio > weights)[suspects]]):
        return None
    scale = "standard" if fit.spec.intercept else "maxabs"
    return (
        f"The penalty drops {fit.names(dropped)} and keeps {fit.names(widest[None])}, whose range "
        f"is {ratio[dropped].min():,.0f} times as wide or more. It favours columns of large "
        f"numbers, so units decide what is selected. Set scale to {scale}."
    )


def arbitrary_duplicates(fit: LinearFit) -> str | None:
    """Copies of a column, between which a coefficient can move at no cost."""
    # Any other penalty is curved, and so settles their shares.
    is_flat = (fit.spec.l1_share == 1) | (fit.strengths == 0)
    if not (fit.spec.l1_share or fit.spec.bounds) or not fit.coefficients[:, is_flat].any():
        return None
    pairs = _copies(fit, np.flatnonzero(is_flat & ~fit.is_idle), _fingerprints(fit))
    if not pairs:
        return None
    names = fit.prepared.encoding.feature_names
    details = [f"{quote(names[at])} and {fit.names(twins)}" for at, twins in pairs[:_MOST_DETAILED]]
    if (more := len(pairs) - _MOST_DETAILED) > 0:
        details.append(f"and {more:,} more")
    return (
        f"Some features are copies of each other ({'; '.join(details)}), so which of them gets "
        "the coefficient is arbitrary. Keep one of each in features, or share it out evenly with "
        "an l2 or elastic_net penalty on both."
    )


def _fingerprints(fit: LinearFit) -> Floats:
    """A few random sums of each column. Copies have the same, but for a factor."""
    mixtures = np.random.default_rng(0).random((len(fit.shares), _PROJECTIONS)) - 0.5
    return fit.column_sums(mixtures - fit.level_is_free * mixtures.mean(axis=0))


def _copies(fit: LinearFit, features: Indices, prints: Floats) -> list[tuple[int, Indices]]:
    """Features in use, each with the others that could take over some of its coefficient."""
    sizes = np.linalg.norm(prints, axis=1) * np.sign(prints[:, 0])
    features = features[sizes[features] != 0]
    shapes = prints / sizes[:, None]
    features = features[np.argsort(shapes[features, 0], kind="stable")]
    keys = shapes[features, 0]
    starts, stops = np.searchsorted(keys, [keys - _SAME, keys + _SAME])
    in_use = np.any(fit.coefficients[:, features], axis=0)
    owners, is_told = fit.owners, np.zeros(len(sizes), dtype=bool)
    found = []
    for place in sorted(np.flatnonzero(in_use & (stops - starts > 1)), key=features.__getitem__):
        if is_told[at := features[place]]:
            continue
        others = np.sort(features[starts[place] : stops[place]])
        # The two values of a text column mirror each other, and its reference settles that.
        others = others[owners[others] != owners[at]]
        others = others[np.abs(shapes[others] - shapes[at]).max(axis=1) < _SAME]
        if len(twins := _can_take_over(fit, at, others, sizes[at] / sizes[others])):
            is_told[twins] = True
            found.append((at, twins))
    return found


def _can_take_over(fit: LinearFit, at: int, others: Indices, exchange: Floats) -> Indices:
    """`exchange` is how much of each of the others does what a unit of this feature does."""
    sign = np.sign(fit.coefficients[:, [at]])
    gives = np.where(sign > 0, fit.can_fall[:, [at]], fit.can_rise[:, [at]]) & (sign != 0)
    takes = np.where(sign * exchange > 0, fit.can_rise[:, others], fit.can_fall[:, others])
    costs = fit.strengths[others] * np.abs(exchange)
    is_even = np.isclose(costs, fit.strengths[at], rtol=_SAME, atol=0)
    is_collinear = fit.is_loose[others] & fit.is_loose[at]  # Which has its own warning.
    return others[(gives & takes).any(axis=0) & is_even & ~is_collinear]
