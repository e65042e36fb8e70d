"""Which columns of a very wide sparse table become variables."""

from fitting.features.columns import find_target, find_weights
from fitting.specs.dataset import DatasetSpec
from fitting.tables import Table
from fitting.tables.wide import WideStatistics, is_wide

# Hashed features are commonly 2^20 wide, and their coefficients are read by position.
_MOST_SPARE_COLUMNS = 2**20


def narrowed(dataset: DatasetSpec, table: Table) -> tuple[DatasetSpec, list[str]]:
    """With `features` set to the columns that have a value, where the others would swamp them."""
    if dataset.features or table.header or not is_wide(table.numbers, _MOST_SPARE_COLUMNS):
        return dataset, []
    statistics = table.statistics
    assert isinstance(statistics, WideStatistics)
    filled = statistics.filled[statistics.take(statistics.filled).missing < table.rows]
    spoken_for = {find_target(table, dataset), find_weights(table, dataset)} - {None, table.width}
    features = [at for at in filled.tolist() if at not in spoken_for]
    others = table.width - len(spoken_for)
    warning = (
        f"Left out {others - len(features):,} of {others:,} columns, which hold no value but zero. "
        "The coefficients are those of feature_names; any other is 0."
    )
    return dataset.model_copy(update={"features": features}), [warning]
