"""Small random problems, and objectives written without the solver's code."""

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

import solver

LOSSES = {
    "least_squares": solver.LeastSquares(),
    "logistic": solver.Logistic(),
    "huber": solver.Huber(0.7),
    "poisson": solver.Poisson(),
    "multinomial": solver.Multinomial(3),
}
RIDGE = solver.L2(1e-2)
SPARSITY = solver.SmoothedLp(1e-2, 1e-1, 0.5)


def data(loss="logistic", rows=60, columns=8, *, density=1.0, seed=0):
    random = np.random.default_rng(seed)
    matrix = random.standard_normal((rows, columns)) * (random.random((rows, columns)) < density)
    scores = matrix @ random.standard_normal(columns) / np.sqrt(density * columns)
    noisy = scores + 0.5 * random.standard_normal(rows)
    targets = {
        "logistic": np.sign(noisy),
        "poisson": random.poisson(np.exp(scores.clip(-3, 3))),
        "multinomial": np.digitize(noisy, [-0.4, 0.4]),
    }.get(loss, noisy)
    return (matrix if density == 1 else sparse.csr_array(matrix)), targets.astype(float)


def linear(loss="logistic", penalty=RIDGE, **shape):
    return solver.LinearProblem(*data(loss, **shape), LOSSES[loss], penalty)


def plain_objective(problem, x):
    """The formulas of the documentation, on a dense copy. It takes complex x."""
    design, loss, penalty, b = problem.design, problem.loss, problem.penalty, problem.targets
    matrix = design.matrix.toarray() if sparse.issparse(design.matrix) else design.matrix
    matrix = matrix * (1 if design.scale is None else design.scale)
    matrix = matrix + (0 if design.shift is None else design.shift)
    table = x.reshape(-1, loss.outputs)
    w = table[: matrix.shape[1]]
    scores = matrix @ w + (table[-1] if problem.intercept else 0)
    eta = scores[:, 0]
    losses = {
        solver.LeastSquares: lambda: (eta - b) ** 2,
        solver.Logistic: lambda: np.log(1 + np.exp(-b * eta)),
        solver.Huber: lambda: loss.delta**2 * (np.sqrt(1 + ((eta - b) / loss.delta) ** 2) - 1),
        solver.Poisson: lambda: np.exp(eta) - b * eta,
        solver.Multinomial: lambda: logsumexp(scores, 1) - scores[np.arange(len(b)), b.astype(int)],
    }[type(loss)]()
    terms = w**2 if isinstance(penalty, solver.L2) else (w**2 + penalty.omega**2) ** (penalty.p / 2)
    return problem.weights @ losses + penalty.strength * terms.sum()


def plain_gradient(problem, x):
    """By the complex step, which is exact to round-off."""
    return np.array([plain_objective(problem, x + 1e-30j * e).imag * 1e30 for e in np.eye(len(x))])


def waves(size, seed, ripple):
    """x'Qx / 2 + c'x + ripple * sum(cos x), whose Hessian is Lipschitz with constant `ripple`."""
    random = np.random.default_rng(seed)
    root = random.standard_normal((size, size))
    bowl = root @ root.T / size + 0.1 * np.eye(size)
    tilt = random.standard_normal(size)
    return solver.SmoothProblem(
        size,
        lambda x: x @ bowl @ x / 2 + tilt @ x + ripple * np.cos(x).sum(),
        lambda x: bowl @ x + tilt - ripple * np.sin(x),
        lambda x: bowl - ripple * np.diag(np.cos(x)),
    )


def timeless(records):
    return [record._replace(seconds=0) for record in records]
