"""The flags that several commands share. Their choices and defaults are the service's."""

from pathlib import Path
from typing import Annotated, Any

from ibcn.cli.command import Flag, Group

_Many = list[str]

PROBLEM = Group(
    "Problem",
    (
        Flag("--problem -p", "problem.type", str, "Such as logistic or least_squares.", "TYPE"),
        Flag(
            "--lambda",
            "problem.lambda",
            str,
            "Weight of the penalty; auto finds it.",
            "NUMBER|auto",
        ),
        Flag("--penalty", "problem.penalty", str, "Such as l1 or elastic_net.", "NAME"),
        Flag("--l1-ratio", "problem.l1_ratio", float, "The share of l1 in elastic_net."),
        Flag(
            "--penalty-factor",
            "problem.penalty_factors",
            _Many,
            "Scales one column's penalty; 0 frees it. Repeat it.",
            "NAME=FACTOR",
        ),
        Flag(
            "--bound",
            "problem.bounds",
            _Many,
            "As in age=0: or age=-1:1; with no name, for all. Repeat it.",
            "NAME=LOW:HIGH",
        ),
        Flag("--intercept/--no-intercept", "problem.intercept", bool, "Fit a constant term."),
        Flag("--objective", "problem.objective", str, "A formula to minimise.", "FORMULA"),
        Flag("--variable", "problem.variables", _Many, "Its start. Repeat it.", "NAME=START"),
        Flag("--model", "problem.model", str, "A formula to fit to the data.", "FORMULA"),
        Flag("--parameter", "problem.parameters", _Many, "Its start. Repeat it.", "NAME=START"),
        Flag("--target -t", "dataset.target", str, "What to predict: name or position.", "COLUMN"),
        Flag(
            "--positive-label",
            "dataset.positive_label",
            _Many,
            "The class to tell from the others. May be repeated.",
            "LABEL",
        ),
        Flag("--features", "dataset.features", _Many, "What to predict from.", "COLUMN,..."),
        Flag("--weights", "dataset.weights", str, "A weight for each row.", "COLUMN"),
        Flag("--missing", "dataset.missing", str, "For empty cells, such as impute.", "RULE"),
        Flag("--scale", "dataset.scale", str, "For number columns, such as standard.", "RULE"),
    ),
)
PATH = Group(
    "With --lambda auto, which chooses it by cross-validation",
    (
        Flag("--folds", "problem.path.folds", int, "0 gives the path alone."),
        Flag("--count", "problem.path.count", int, "How many values of lambda to try."),
        Flag("--choose", "problem.path.choose", str, "best, or one_se: a simpler model.", "RULE"),
        Flag("--min-ratio", "problem.path.min_ratio", float, "Smallest lambda over the largest."),
    ),
)
SOLVING = Group(
    "Solving",
    (
        Flag("--preset", "solver.preset", str, "Such as paper.", "NAME"),
        Flag("--method", "solver.method", str, "A baseline in place of IBCN.", "NAME"),
        Flag("--block-size", "solver.block_size", str, "A number, or one an iteration.", "Q,..."),
        Flag("--selection", "solver.selection", str, "How blocks are chosen.", "RULE"),
        Flag("--subsolver", "solver.subsolver", str, "How the cubic model is minimised.", "NAME"),
        Flag("--tolerance --gradient-norm", "stop.gradient_norm", float, "When it has converged."),
        Flag("--max-iterations", "stop.max_iterations", int, "Stop after so many."),
        Flag("--max-seconds", "stop.max_seconds", float, "Stop after so much solving time."),
        Flag("--seed", "seed", int, "The same seed gives the same run."),
        Flag("--start", "start.job", str, "Start from this job's result.", "JOB"),
        Flag("--name", "name", str, "To find it again.", "TEXT"),
        Flag("--priority", "priority", int, "Higher leaves the queue sooner."),
        Flag("--webhook", "webhook", str, "Called when the job ends.", "URL"),
        Flag("--spec", "spec_file", Path, "A JSON spec, which flags override.", "FILE"),
        Flag("--set", "assignments", _Many, "Any field, such as problem.delta=2.", "FIELD=VALUE"),
    ),
)
READING = Group(
    "Reading the file (only where its content leaves doubt)",
    (
        Flag("--labels", "labels", Path, "A second file, with a label for each row.", "FILE"),
        Flag("--format", "format", str, "Such as csv or libsvm.", "NAME"),
        Flag("--member", "member", str, "Which file of a zip or tar to read.", "NAME"),
        Flag("--encoding", "encoding", str, "Such as cp1252.", "NAME"),
        Flag("--delimiter", "delimiter", str, "What separates cells, such as ';' or tab.", "TEXT"),
        Flag("--decimal", "decimal", str, "The decimal mark.", "MARK"),
        Flag("--header/--no-header", "header", bool, "Whether the first row holds names."),
        Flag("--skip-rows", "skip_rows", int, "Lines above the table."),
        Flag("--header-rows", "header_rows", int, "Rows of names, group names and units."),
        Flag("--skip-footer", "skip_footer", int, "Lines below the table."),
        Flag("--short-rows/--no-short-rows", "short_rows", bool, "Whether a row may end early."),
        Flag("--verbatim", "verbatim", bool, "Keep what looks like totals, comments or notes."),
        Flag("--percent", "percent", str, "12% is 12 (points) or 0.12 (fraction).", "SCALE"),
        Flag("--date-order", "date_order", str, "For 01/02/2024: dmy or mdy.", "ORDER"),
        Flag("--missing-values", "missing_values", _Many, "Also means missing. Repeat it.", "TEXT"),
        Flag("--text-columns", "text_columns", _Many, "Read as categories. Repeat it.", "COLUMN"),
        Flag("--number-columns", "number_columns", _Many, "Read as numbers. Repeat it.", "COLUMN"),
        Flag("--exact-text", "exact_text", bool, "Keep apart values that differ only in case."),
        Flag("--sheet", "sheet", str, "Of a workbook: name or position.", "SHEET"),
        Flag("--zero-based/--one-based", "zero_based", bool, "Where LIBSVM indices start."),
        Flag("--matrix-variable", "matrix_variable", str, "In a .mat or .npz file.", "NAME"),
        Flag("--label-variable", "label_variable", str, "In a .mat or .npz file.", "NAME"),
    ),
)
_SAVING = Group(
    "Saving",
    (
        Flag("--save-solution", "solution", Path, "The coefficients, as CSV or .npy.", "FILE"),
        Flag("--save-model", "model", Path, "JSON that is enough to predict.", "FILE"),
        Flag("--save-progress", "progress", Path, "Every iteration, as CSV.", "FILE"),
        Flag("--save-fit", "fit", Path, "A fitted curve beside its data, as CSV.", "FILE"),
        Flag("--save-path", "path", Path, "Each lambda that auto tried, as CSV.", "FILE"),
    ),
)

ProblemFlags = Annotated[dict[str, Any], PROBLEM]
PathFlags = Annotated[dict[str, Any], PATH]
SolvingFlags = Annotated[dict[str, Any], SOLVING]
ReadingFlags = Annotated[dict[str, Any], READING]
SavingFlags = Annotated[dict[str, Path], _SAVING]
