import doctest
import inspect

import pytest

import solver

EXPORTS = [getattr(solver, name) for name in solver.__all__ if name != "Termination"]


@pytest.mark.parametrize("export", [solver, *EXPORTS], ids=lambda export: export.__name__)
def test_the_examples_in_help_hold(export):
    examples = doctest.DocTestParser().get_doctest(export.__doc__, {}, export.__name__, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize("export", EXPORTS, ids=lambda export: export.__name__)
def test_help_names_every_parameter(export):
    parameters = set(inspect.signature(export).parameters) - {"args", "kwargs", "message"}
    assert not export.__doc__.startswith(f"{export.__name__}(")
    assert {name for name in parameters if name not in export.__doc__} == set()
