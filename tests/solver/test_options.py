import pytest

from solver import OptionError, Options, Run, Stop
from tests.solver.problems import linear, timeless


def test_the_paper_preset_is_section_5_1():
    o = Options(preset="paper").resolved()
    assert (o.sigma0, o.sigma_min, o.eta1, o.eta2) == (1, 1, 0.1, 0.1)
    assert (o.gamma1, o.gamma2, o.gamma3, o.tau, o.beta) == (1, 2, 2, 1, 0.5)
    assert (o.selection, o.subsolver, o.gram) == ("greedy", "barzilai_borwein", False)


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_resolving_changes_nothing_about_the_run(preset):
    options = Options(preset=preset)
    assert options.resolved().resolved() == options.resolved()
    assert timeless(Run(linear(), options)) == timeless(Run(linear(), options.resolved()))


@pytest.mark.parametrize(
    ("field", "value", "partner"),
    [
        ("sigma0", 0.5, "sigma_min"),
        ("sigma_min", 3, "sigma0"),
        ("eta1", 0.9, "eta2"),
        ("eta2", 0.01, "eta1"),
        ("gamma2", 5, "gamma3"),
        ("gamma3", 1.5, "gamma2"),
    ],
)
def test_an_unset_partner_follows(field, value, partner):
    assert getattr(Options(preset="paper", **{field: value}).resolved(), partner) == value


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"sigma0": 0}, "sigma0"),
        ({"tau": float("nan")}, "tau"),
        ({"gamma3": float("inf")}, "gamma3"),
        ({"beta": 1}, "beta"),
        ({"gamma1": 1.5}, "gamma1"),
        ({"eta1": 0.5, "eta2": 0.2}, "eta2"),
        ({"sigma0": 1, "sigma_min": 2}, "sigma0"),
        ({"method": "newton"}, "method"),
        ({"gram": "yes"}, "gram"),
        ({"block_size": 0}, "block_size"),
        ({"block_size": []}, "block_size"),
        ({"block_size": [2, 1.5]}, "block_size"),
        ({"blocks": [[0, 0]]}, "blocks"),
        ({"blocks": [[0], []]}, "blocks"),
        ({"blocks": [[0]], "selection": "cyclic"}, "blocks"),
        ({"blocks": [[0]], "block_size": 1}, "block_size"),
    ],
)
def test_a_bad_setting_is_refused_by_name(settings, field):
    with pytest.raises(OptionError, match=field) as refusal:
        Options(**settings)
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (Options(block_size=[1, 4]), "at most 3"),
        (Options(blocks=[[0, 1], [3]]), "variable 3"),
        (Options(blocks=[[0, 2]]), "variable 1 is in none"),
        (Options(gram=True), "least squares"),
    ],
)
def test_a_setting_must_fit_the_problem(options, words):
    with pytest.raises(OptionError, match=words):
        options.check_for(3, quadratic=False)


def test_stop_and_start_are_checked():
    with pytest.raises(OptionError, match="max_seconds"):
        Stop(max_seconds=0)
    with pytest.raises(OptionError, match="9 finite numbers"):
        Run(linear(), start=[1.0])
