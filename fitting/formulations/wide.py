"""Which columns of a very wide sparse table become variables."""

from fitting.features.columns import find_target, find_weights
from fitting.formulations.bounds import ALL_OTHERS
from fitting.specs.dataset import DatasetSpec
from fitting.specs.fit import FitSpec
from fitting.specs.problems import LinearSpec
from fitting.tables import Table
from fitting.tables.wide import WideStatistics, is_wide

# Programs read coefficients by position, as of hashed features, so every column stays while that
# is bearable. At this width a fit takes 3 GiB, and its result is 60 MB of JSON.
_MOST_SPARE_COLUMNS = 2**22


def narrowed(spec: FitSpec, dataset: DatasetSpec, table: Table) -> tuple[DatasetSpec, list[str]]:
    """With `features` set to the columns that have a value or are named, if the rest swamp them."""
    if dataset.features or table.header or not is_wide(table.numbers, _MOST_SPARE_COLUMNS):
        return dataset, []
    statistics = table.statistics
    assert isinstance(statistics, WideStatistics)
    filled = statistics.filled[statistics.take(statistics.filled).missing < table.rows]
    spoken_for = {find_target(table, dataset), find_weights(table, dataset)} - {None, table.width}
    assert isinstance(spec.problem, LinearSpec)
    bounds, factors = spec.problem.bounds or {}, spec.problem.penalty_factors or {}
    named = {at for name in (*bounds, *factors) if (at := table.find(name)) is not None}
    features = sorted({*filled.tolist(), *named} - {*spoken_for, table.width})
    others = table.width - len(spoken_for)
    low, high = bounds.get(ALL_OTHERS, (None, None))
    if (low or 0) > 0 or (high or 0) < 0 or _counts_on_more(spec, len(features), others):
        return dataset, []
    warning = (
        f"Left out {others - len(features):,} of {others:,} columns, which hold no value but zero. "
        "The coefficients are those of feature_names; any other is 0."
    )
    return dataset.model_copy(update={"features": features}), [warning]


def _counts_on_more(spec: FitSpec, filled: int, columns: int) -> bool:
    """Whether the start or the blocks were written for all the columns."""
    options = spec.options()
    start = spec.start.x if spec.start else None
    listed = max(len(start or ()), sum(map(len, options.blocks or ())))
    return listed >= columns or max(options.block_sizes, default=0) > filled + 1
