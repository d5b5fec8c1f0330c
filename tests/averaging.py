"""Slow averages over every DAG of a small table of codes. They share no code with the package."""

from itertools import product
from math import prod

import numpy as np

from tests import reference


def weighted_dags(data, prior, **options):
    """(class, member, probability)."""
    for graph, members, p in reference.posterior(data, prior, **options):
        for dag in members:
            yield graph, dag, p / len(members)


def dirichlets(data, model, graph, dag):
    """Per node: its parents and itself, and the posterior weight of each cell."""
    for v in range(data.shape[1]):
        family = [u for u in range(data.shape[1]) if (u, v) in dag] + [v]
        sharing = [u for u in family if model.prior != "dbeg" or u == v or (v, u) in graph]
        weights = np.empty([model.levels[u] for u in family])
        for cell in np.ndindex(weights.shape):
            shares = (model.share(u, x) for u, x in zip(family, cell) if u in sharing)
            weights[cell] = model.ess * prod(shares)
        np.add.at(weights, tuple(data.to_numpy()[:, family].T), 1)
        yield family, weights


def joint_draws(data, model, graph, dag, n, do=()):
    """The probability of every cell under n draws of the CPDs, which are the last axis."""
    rng, joint = np.random.default_rng(0), np.ones((*model.levels, n))
    for family, weights in dirichlets(data, model, graph, dag):
        if family[-1] not in do:
            draws = rng.gamma(weights[..., None], size=(*weights.shape, n)) + 1e-100
            draws /= draws.sum(axis=-2, keepdims=True)
            for row in product(*map(range, model.levels)):
                joint[row] *= draws[tuple(row[u] for u in family)]
    return joint


def conditional_mean(joint, variable, given):
    """The variable's distribution, averaged over the draws."""
    for v, state in given.items():
        joint = joint.take([state], axis=v)
    margin = joint.sum(axis=tuple(v for v in range(joint.ndim - 1) if v != variable))
    return (margin / margin.sum(axis=0)).mean(axis=1)


def mean_joint(data, model, graph, dag, do=()):
    """The probability of every cell under the CPDs' means."""
    joint = np.ones(model.levels)
    for family, weights in dirichlets(data, model, graph, dag):
        if family[-1] not in do:
            means = weights / weights.sum(axis=-1, keepdims=True)
            for row in np.ndindex(joint.shape):
                joint[row] *= means[tuple(row[u] for u in family)]
    return joint


def conditional_draws(joint, variable, likelihoods):
    """The variable's distribution as (states, draws), given a likelihood on some axes."""
    for v, values in likelihoods.items():
        joint = np.moveaxis(np.moveaxis(joint, v, -1) * values, -1, v)
    margin = joint.sum(axis=tuple(v for v in range(joint.ndim - 1) if v != variable))
    return margin / margin.sum(axis=0)


def summary(parts, level=0.95):
    """The mean and the interval of a mixture, from (probability, draws) for each part."""
    values = np.concatenate([draws for _, draws in parts])
    weights = np.concatenate([np.full(len(draws), p / len(draws)) for p, draws in parts])
    order = np.argsort(values)
    ends = np.searchsorted(weights[order].cumsum(), [0.5 - level / 2, 0.5 + level / 2])
    return [values @ weights, *values[order][ends]]
