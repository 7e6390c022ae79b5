"""Conditional variables: choosing how to smooth noisy data, where each family of smoothers has its own settings."""

import numpy as np

import mvmads as mv

rng = np.random.default_rng(0)
t = rng.uniform(-1, 1, 160)
y = np.sin(6 * t) / (1 + 4 * t**2) + rng.normal(0, 0.05, len(t))
train, test = slice(0, 100), slice(100, None)

space = {
    "model": mv.Categorical(["polynomial", "nearest", "kernel"]),
    "degree": mv.Integer(1, 25, when={"model": ["polynomial"]}),
    "count": mv.Integer(1, 30, when={"model": ["nearest"]}),
    "kernel": mv.Categorical(["gauss", "laplace"], when={"model": ["kernel"]}),
    "width": mv.Real(0.01, 3, log=True, when={"model": ["kernel"]}),
    "ridge": mv.Real(1e-8, 1, log=True, when={"model": ["polynomial", "kernel"]}),
}


def features(x, points):
    if x["model"] == "polynomial":
        return np.polynomial.chebyshev.chebvander(points, x["degree"])
    distance = np.abs(points[:, None] - t[train]) / x["width"]
    return np.exp(-(distance**2) if x["kernel"] == "gauss" else -distance)


def error(x):
    """The error on held-out points. Only the variables that apply to the model are in `x`."""
    if x["model"] == "nearest":
        nearest = np.argsort(np.abs(t[test, None] - t[train]), axis=1)[:, : x["count"]]
        predicted = y[train][nearest].mean(axis=1)
    else:
        known = features(x, t[train])
        weights = np.linalg.solve(known.T @ known + x["ridge"] * np.eye(known.shape[1]), known.T @ y[train])
        predicted = features(x, t[test]) @ weights
    return np.sqrt(np.mean((predicted - y[test]) ** 2))


result = mv.minimize(error, space, max_evals=200, seed=0)
print(f"Error {result.fun:.4f}, against noise of 0.05, with {result.x}")
