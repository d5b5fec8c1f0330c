"""The mixed score's two models, written plainly. Only the contrasts come from the package."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln, log_softmax, logsumexp

from pgmpy_dbeg._scoring.contrasts import contrasts


def table_term(table, child, parents, ess=8.0):
    counts, prior = table.counts([*parents, child], child), np.array(ess)
    for v in (*parents, child):
        roots = np.sqrt(1 + table.level_counts[v])
        prior = np.multiply.outer(prior, roots / roots.sum())
    cells = gammaln(prior + counts) - gammaln(prior)
    totals = gammaln((prior + counts).sum(axis=-1)) - gammaln(prior.sum(axis=-1))
    return cells.sum() - totals.sum()


class Logit:
    """The parameters are all intercepts but the first, and then the slopes."""

    def __init__(self, table, child, parents):
        size = table.levels[child]
        counts = table.counts([*parents, child], child)
        seen = np.argwhere(counts.sum(axis=-1) > 0)
        own, parts = contrasts(table, child), [contrasts(table, u) for u in parents]
        x = np.hstack([np.zeros((len(seen), 0))] + [c.values[i] for c, i in zip(parts, seen.T)])
        x = np.vstack([x, np.zeros(x.shape[1])])
        self.counts = np.vstack([counts[tuple(seen.T)].reshape(-1, size), np.full(size, 0.5)])
        slopes = np.einsum("cj,yk->cyjk", x, own.values).reshape(len(x), size, -1)
        self.design = np.dstack([np.tile(np.eye(size)[:, 1:], (len(x), 1, 1)), slopes])
        variances = 0.5 * np.outer([s for c in parts for s in c.scales], own.scales).ravel()
        self.precision = np.append(np.zeros(size - 1), 1 / variances)
        self.constant = -np.log(2 * np.pi * variances).sum() / 2

    def log_density(self, points):
        logs = log_softmax(np.einsum("cyd,...d->...cy", self.design, points), axis=-1)
        return (
            (logs * self.counts).sum(axis=(-2, -1)) - points**2 @ self.precision / 2 + self.constant
        )

    def derivatives(self, point):
        chances = np.exp(log_softmax(self.design @ point, axis=-1))
        centred = self.design - np.einsum("cy,cyd->cd", chances, self.design)[:, None]
        gradient = np.einsum("cy,cyd->d", self.counts, centred) - self.precision * point
        rows = centred * np.sqrt(chances * self.counts.sum(axis=1, keepdims=True))[..., None]
        rows = rows.reshape(-1, len(point))
        return gradient, rows.T @ rows + np.diag(self.precision)

    def mode(self):
        point = minimize(
            lambda z: -self.log_density(z),
            np.zeros(len(self.precision)),
            jac=lambda z: -self.derivatives(z)[0],
            hess=lambda z: self.derivatives(z)[1],
            method="trust-exact",
        ).x
        return point, self.derivatives(point)[1]

    def laplace(self):
        point, hessian = self.mode()
        return self.log_density(point) - np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2

    def integral(self, n_points=41):
        """On a grid that is fine at the mode, and reaches 27 standard errors into the tails."""
        point, hessian = self.mode()
        root, line = np.linalg.cholesky(np.linalg.inv(hessian)), np.linspace(-4, 4, n_points)
        grid = np.stack(np.meshgrid(*[line] * len(point)), axis=-1).reshape(-1, len(point))
        logs = self.log_density(point + np.sinh(grid) @ root.T)
        logs += np.log(np.cosh(grid) * (line[1] - line[0])).sum(axis=1)
        return logsumexp(logs) + np.log(root.diagonal()).sum()


def additive_term(table, child, parents, integrate=Logit.laplace, ess=8.0):
    gain = integrate(Logit(table, child, parents)) - integrate(Logit(table, child, []))
    return gain + table_term(table, child, [], ess)


def mixed_term(table, child, parents, integrate=Logit.laplace, ess=8.0):
    additive = additive_term(table, child, parents, integrate, ess)
    return np.logaddexp(table_term(table, child, parents, ess), additive) - np.log(2)
