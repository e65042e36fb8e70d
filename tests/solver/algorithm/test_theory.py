"""The paper's propositions, on random convex and non-convex problems."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from solver import Options, Run, SmoothProblem, Stop
from solver.algorithm.subsolvers import BarzilaiBorwein, CubicModel, Exact, Krylov
from solver.arrays import ALL
from solver.workspace import Workspace
from tests.solver.problems import LOSSES, RIDGE, SPARSITY, linear, plain_objective, waves

seeds = st.integers(0, 10**6)
ripples = st.sampled_from([0.05, 3.0, 30.0])
sigmas = st.sampled_from([1e-3, 1.0, 1e3])


def cubic_model(gradient, matrix, tau=1.0, beta=0.5):
    problem = SmoothProblem(len(gradient), lambda x: 0, lambda x: gradient, lambda x: matrix)
    point = problem.point(np.zeros(len(gradient)), Options(), Workspace(), {})
    return CubicModel(gradient, point.hessian(ALL), Workspace(), tau, beta)


def model_value(s, gradient, matrix, sigma):
    return gradient @ s + s @ matrix @ s / 2 + sigma * np.linalg.norm(s) ** 3 / 6


def moves(problem, options, iterations=12):
    """For each accepted step, the gradient before it and the variables that it moved."""
    run, x = Run(problem, options, Stop(1e-4, iterations)), np.zeros(problem.size)
    for record in run:
        if record.accepted:
            yield problem.gradient(x), np.flatnonzero(run.x != x)
        x = run.x


@given(seeds, ripples, st.integers(1, 9), st.sampled_from(["greedy", "greedy_top"]))
def test_proposition_2_bounds_theta(seed, ripple, q, selection):
    options = Options(preset="paper", block_size=q, selection=selection)
    for gradient, block in moves(waves(9, seed, ripple), options):
        assert len(block) == q
        assert np.abs(gradient).argmax() in block
        assert np.linalg.norm(gradient[block]) >= np.linalg.norm(gradient) / np.sqrt(10 - q) - 1e-12


@given(seeds, ripples, st.booleans())
def test_proposition_3_bounds_theta(seed, ripple, overlapping):
    blocks = [[0, 1, 2, 3], [4, 5, 6, 7], [8]]
    options = Options(preset="paper", selection="greedy_blocks", block_size=4)
    if overlapping:
        blocks = [[0, 4, 8], [1, 2, 3, 4], [3, 5, 6, 7, 8]]
        options = Options(preset="paper", blocks=blocks)
    for gradient, block in moves(waves(9, seed, ripple), options):
        assert list(block) == max(blocks, key=lambda given: np.linalg.norm(gradient[given]))
        assert np.linalg.norm(gradient[block]) >= np.linalg.norm(gradient) / np.sqrt(3)


@pytest.mark.parametrize("subsolver", [BarzilaiBorwein, Exact, Krylov])
@given(seeds, st.integers(1, 12), sigmas, st.booleans(), st.sampled_from([1e-3, 1.0]))
def test_a_step_meets_both_conditions_and_decreases_the_model(
    subsolver, seed, q, sigma, convex, tau
):
    random = np.random.default_rng(seed)
    gradient, root, beta = random.standard_normal(q), random.standard_normal((q, q)), 0.3
    matrix = root @ root.T if convex else root + root.T
    step = subsolver(cubic_model(gradient, matrix, tau, beta)).step(sigma)
    s, length, steepness = step.vector, np.linalg.norm(step.vector), np.linalg.norm(gradient)
    alpha = min(beta / np.linalg.norm(matrix, 2), np.sqrt(3 * beta / (sigma * steepness)))
    value = model_value(s, gradient, matrix, sigma)

    assert np.linalg.norm(gradient + matrix @ s + sigma * length * s / 2) <= tau * length**2
    assert value <= model_value(-alpha * gradient, gradient, matrix, sigma) * (1 - 1e-12)
    assert -value >= (1 - beta) * alpha * steepness**2
    assert step.predicted_decrease == pytest.approx(sigma * length**3 / 6 - value)


@given(seeds, sigmas, st.sampled_from([1.0, 1e-9, 0.0]), st.sampled_from([1.0, 0.0]))
def test_the_exact_step_is_global_in_easy_hard_and_zero_gradient_cases(seed, sigma, along, rest):
    random = np.random.default_rng(seed)
    axes = np.linalg.qr(random.standard_normal((5, 5)))[0]
    matrix = axes * [-2.0, -0.5, 0.0, 1.0, 40.0] @ axes.T
    gradient = axes @ [along, *(rest * random.standard_normal(4))]
    s = Exact(cubic_model(gradient, matrix)).step(sigma).vector
    shift = sigma * np.linalg.norm(s) / 2
    assert shift >= 2 - 1e-9
    assert np.linalg.norm(gradient + matrix @ s + shift * s) <= 1e-7 * (1 + np.linalg.norm(s))
    rival = minimize(model_value, random.standard_normal(5), (gradient, matrix, sigma)).fun
    assert model_value(s, gradient, matrix, sigma) <= rival * (1 - 1e-9)


def test_barzilai_borwein_returns_s_hat_when_that_is_enough():
    gradient, matrix = np.array([3.0, 4.0]), np.diag([1.0, 2.0])
    step = BarzilaiBorwein(cubic_model(gradient, matrix, tau=100)).step(1.0)
    assert step.vector == pytest.approx(-0.25 * gradient)


@pytest.mark.parametrize("preset", ["paper", "auto"])
@given(seeds, ripples, st.integers(1, 6), st.sampled_from([1e-3, 1.0]), st.sampled_from([0.2, 1.0]))
def test_sigma_follows_its_rule_and_bounds_the_failures(preset, seed, ripple, q, sigma0, gamma1):
    o = Options(
        preset=preset, block_size=q, sigma0=sigma0, sigma_min=1e-3, eta1=0.2, eta2=0.7,
        gamma1=gamma1, gamma2=2.0, gamma3=5.0,
    )  # fmt: skip
    records = list(Run(waves(6, seed, ripple), o, Stop(1e-5, 40)))
    largest, successes = max(sigma0, o.gamma3 * ripple / (1 - o.eta2)), 0
    for old, new in pairwise(records):
        if new.rho >= o.eta2:
            assert max(o.sigma_min, gamma1 * old.sigma) <= new.sigma <= old.sigma
        elif new.rho >= o.eta1:
            assert old.sigma <= new.sigma <= o.gamma2 * old.sigma
        else:
            assert o.gamma2 * old.sigma <= new.sigma <= o.gamma3 * old.sigma
        assert new.accepted == (new.rho >= o.eta1)
        assert new.objective < old.objective if new.accepted else new.objective == old.objective
        assert o.sigma_min <= new.sigma <= largest
        successes += new.accepted
        allowed = (1 - np.log2(gamma1)) * successes + np.log2(largest / sigma0)
        assert new.iteration <= allowed


@given(seeds, st.sampled_from(list(LOSSES)), st.sampled_from([RIDGE, SPARSITY]), st.booleans())
def test_auto_decreases_the_true_objective_at_each_accepted_step(seed, loss, penalty, wide):
    problem = linear(loss, penalty, seed=seed, rows=20, columns=40 if wide else 5)
    run, values = Run(problem, stop=Stop(1e-4, 15)), []
    for record in run:
        values.append(plain_objective(problem, run.x))
        assert record.objective == pytest.approx(values[-1], rel=1e-10)
    assert values == sorted(values, reverse=True)
