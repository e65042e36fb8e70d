"""`help()` explains what `ibcn` exports and what its methods return, and the examples run."""

import dataclasses
import doctest
import inspect
import pydoc
import re
import typing

import pytest

import ibcn

EXPORTED = [getattr(ibcn, name) for name in ibcn.__all__]


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("ibcn.")


def methods(kind):
    """The public methods and properties of a class, inherited ones too, but not pydantic's."""
    for name in dir(kind):
        member = inspect.getattr_static(kind, name, None)
        member = member.fget if isinstance(member, property) else member
        if inspect.isfunction(member) and is_ours(member) and not name.startswith(("_", "model_")):
            yield member


def fields(kind):
    if dataclasses.is_dataclass(kind):
        return {field.name: field.type for field in dataclasses.fields(kind)}
    return {name: field.annotation for name, field in getattr(kind, "model_fields", {}).items()}


def reached_from(hints):
    """These, and whatever of ours a user gets from their fields and methods."""
    found, hints = set(), list(hints)
    while hints:
        hint = hints.pop()
        hints += typing.get_args(hint)
        thing = typing.get_origin(hint) or hint
        if not is_ours(thing) or thing in found:
            continue
        found.add(thing)
        if inspect.isclass(thing):
            hints += [*methods(thing), *fields(thing).values()]
        else:
            hints.append(typing.get_type_hints(thing)["return"])
    return sorted(found, key=name_of)


def name_of(thing):
    return getattr(thing, "__qualname__", thing.__name__)


def section(thing, title):
    match = re.search(rf"^{title}\n-+\n(.*?)(\n\n\w+\n-+\n|\Z)", inspect.getdoc(thing), re.M | re.S)
    return match[1] if match else ""


def entries(thing, title):
    heads = re.findall(r"^[*\w][^:\n]*", section(thing, title), re.M)
    return {name.strip("* ") for head in heads for name in head.split(",")}


PUBLIC = reached_from(EXPORTED)
WITH_EXAMPLES = [thing for thing in (ibcn, *PUBLIC) if ">>>" in (thing.__doc__ or "")]


def test_the_search_reaches_inherited_methods_and_nested_records():
    names = {*ibcn.__all__, "Work.has_ended", "Listing", "History", "Column", "PathPoint"}
    assert names <= set(map(name_of, PUBLIC))


@pytest.mark.parametrize("thing", PUBLIC, ids=name_of)
def test_has_a_docstring_of_its_own(thing):
    # Unlike inspect.getdoc, __doc__ is not inherited. A dataclass makes up one from its signature.
    assert thing.__doc__
    assert not thing.__doc__.startswith(f"{thing.__name__}(")


@pytest.mark.parametrize("kind", list(filter(fields, PUBLIC)), ids=name_of)
def test_attributes_are_the_fields(kind):
    assert entries(kind, "Attributes") == set(fields(kind))


@pytest.mark.parametrize(
    "thing", [thing for thing in PUBLIC if "Parameters\n" in (thing.__doc__ or "")], ids=name_of
)
def test_parameters_are_those_of_the_signature(thing):
    assert entries(thing, "Parameters") == set(inspect.signature(thing).parameters) - {"self"}


def test_help_on_the_package_shows_the_names_that_load_lazily():
    text = pydoc.render_doc(ibcn, renderer=pydoc.plaintext)
    for thing in (ibcn, *EXPORTED, *methods(ibcn.Client)):
        assert thing.__doc__.splitlines()[0] in text


def test_the_main_names_have_examples():
    main = {ibcn, ibcn.Client, ibcn.Client.solve, ibcn.Dataset, ibcn.Job, ibcn.Result, ibcn.Study}
    assert main <= set(WITH_EXAMPLES)


@pytest.mark.parametrize("thing", WITH_EXAMPLES, ids=name_of)
def test_examples_run(thing, service, monkeypatch):
    monkeypatch.setenv("IBCN_URL", service.url)
    monkeypatch.delenv("IBCN_API_KEY", raising=False)
    examples = doctest.DocTestParser().get_doctest(thing.__doc__, {}, name_of(thing), None, None)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert not outcome.failed, "".join(report)
