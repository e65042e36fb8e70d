"""Settings of a linear problem that would be ignored, or that contradict each other.

They are judged job by job, and not by the spec's class: a study's grid may yet mend its spec.
"""

from fitting.errors import InvalidInput
from fitting.specs.problems import LinearSpec


def check_combination(spec: LinearSpec) -> None:
    if spec.l1_ratio is not None and spec.l1_ratio != spec.l1_share:
        raise InvalidInput(
            f"l1_ratio has no effect on the {spec.penalty} penalty. Set penalty to elastic_net, "
            "or omit l1_ratio.",
            field="l1_ratio",
        )
    if spec.path and not spec.is_auto:
        raise InvalidInput(
            'A path is only run for lambda "auto". Set that, or omit path.', field="path"
        )
    if spec.is_auto and spec.penalty == "smoothed_lp":
        raise InvalidInput(
            'lambda "auto" needs the penalty l1, elastic_net or l2. For smoothed_lp, give a '
            "number, or run a study over several.",
            field="lambda",
        )
