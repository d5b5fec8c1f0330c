"""Private objects as named plain values and arrays, and back. These names are the stored format."""

from __future__ import annotations

from pgmpy_dbeg._format import Plain, attributes, values
from pgmpy_dbeg._model.completions import Completions
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.halves import Halves
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint, Position
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.priors import make_prior
from pgmpy_dbeg._stored.table import read_table, write_table

_PRIOR = ("name", "ess")
_SPACE = ("log_odds", "log_empty", "allowed", "required", "max_parents", "max_edges", "max_cells")
_DRAWS = ("codes", "n_edges", "identity", "log_marginal", "log_prior")
_HALVES = ("fraction", "n_wanted", "n_iter", "burn_in", "stop_reason")
_POSITION = ("stream", "thin", "n_iter", "burn_in")
_POSITION_DRAWS = ("current", "best", "draws")
_CHECKPOINT = ("sampler", "tuning_version", "tuning")


def write_prior(prior: Prior) -> Plain:
    return attributes(prior, _PRIOR)


def read_prior(plain: Plain) -> Prior:
    return make_prior(plain["name"], plain["ess"])


def write_model(model: Model) -> Plain:
    return {
        "table": write_table(model.table),
        "prior": write_prior(model.prior),
        "space": attributes(model.space, _SPACE),
    }


def read_model(plain: Plain) -> Model:
    table = read_table(plain["table"])
    space = Space(levels=table.levels, group=table.group, **values(plain["space"], _SPACE))
    return Model(table, read_prior(plain["prior"]), space, space.required)


def write_draws(draws: Draws) -> Plain:
    return attributes(draws, _DRAWS)


def read_draws(plain: Plain) -> Draws:
    return Draws(**values(plain, _DRAWS))


def write_completions(completions: Completions | None) -> Plain | None:
    if completions is None:
        return None
    return {"values": completions.values, "graphs": write_draws(completions.graphs)}


def read_completions(plain: Plain | None) -> Completions | None:
    return None if plain is None else Completions(plain["values"], read_draws(plain["graphs"]))


def write_halves(halves: Halves) -> Plain:
    return attributes(halves, _HALVES) | {"draws": list(map(write_draws, halves.draws))}


def read_halves(plain: Plain) -> Halves:
    return Halves(draws=list(map(read_draws, plain["draws"])), **values(plain, _HALVES))


def write_checkpoint(checkpoint: Checkpoint) -> Plain:
    chains = [
        attributes(position, _POSITION)
        | {name: write_draws(getattr(position, name)) for name in _POSITION_DRAWS}
        | {"completions": write_completions(position.completions)}
        for position in checkpoint.positions
    ]
    return attributes(checkpoint, _CHECKPOINT) | {"chains": chains}


def _read_position(plain: Plain) -> Position:
    draws: Plain = {name: read_draws(plain[name]) for name in _POSITION_DRAWS}
    return Position(
        completions=read_completions(plain["completions"]), **values(plain, _POSITION) | draws
    )


def read_checkpoint(plain: Plain) -> Checkpoint:
    positions = [_read_position(chain) for chain in plain["chains"]]
    return Checkpoint(positions=positions, **values(plain, _CHECKPOINT))
