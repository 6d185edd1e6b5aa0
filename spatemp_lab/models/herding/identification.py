"""What tells η from everything else: the equation's columns, the instruments, and the network."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.inputs import Problem, prepare
from spatemp_lab.models.herding.inputs import Sample
from spatemp_lab.models.shared.design import Design, leaving_out
from spatemp_lab.numerics.least_squares import basis, first_collinear
from spatemp_lab.text import listing

_USE_PAST = Remedy("Add the peers' last answers", "model", options={"instruments": "all"})
_REGION_EFFECTS = Remedy("Use region effects alone", "model", options={"effects": "region"})


@dataclass(frozen=True, eq=False)
class Instruments:
    """The instruments of the peers' answers.

    `span` is an orthonormal basis of the exogenous regressors, then of what the excluded
    instruments add. `excluded` has a basis of that addition for each regime.

    `past` turns the products of a vector with the own last answers in each regime, and then with
    the peers' last answers, into its coordinates in `span`, if its other products are zero.
    """

    span: np.ndarray
    exogenous: int
    excluded: list[np.ndarray]
    past: np.ndarray


def equation(sample: Sample, answers: np.ndarray) -> Problem:
    """The regression with all its columns, the peers' answers last, and without fixed effects."""
    design, regimes, regime = sample.design, sample.regimes, sample.regime
    _require_not_absorbed(sample)
    if sample.model.lag and sample.effects in ("time", "both") and _dependent_power(sample) == 1:
        raise InputError(
            "This is the reflection problem: everyone is everyone's peer, so the peers' average is "
            "the period's mean, which the time effects absorb, and a mirror image of the member's "
            "own answer. Use a network in which members have different peers.",
            [_REGION_EFFECTS],
        )
    sources = {
        "phi": lambda: sample.by_row(answers[:-1]),
        "eta": lambda: sample.peers.lag(sample.by_row(answers[-sample.peers.periods :])),
    }
    columns = [(name, design.terms[j], design.x[:, j], r) for name, j, r in sample.columns()]
    for lag in sample.lags():
        values = sources[lag]()
        columns += [(name, "", values, r) for r, name in enumerate(regimes.names(lag))]
    if not columns:
        raise InputError("The effects take the intercept's place, so the model needs a regressor.")
    x = np.empty((len(regime), len(columns)), order="F")
    for j, (_, _, values, r) in enumerate(columns):
        x[:, j] = values * (regime == r)
    # A regime's intercept is no constant.
    terms = tuple("" if c[1] == "1" and len(regimes) > 1 else c[1] for c in columns)
    whole = replace(design, x=x, names=tuple(c[0] for c in columns), terms=terms, lagged=())
    fixed = None if sample.effects == "random" else sample.effects
    y = sample.by_row(answers[-sample.peers.periods :])
    return prepare(whole, y, sample.explained, fixed, None, None)


def instruments(sample: Sample, problem: Problem, answers: np.ndarray) -> Instruments:
    """The instruments that the model asks for, as far as they add to its regressors."""
    model, count, regime = sample.model, len(sample.regimes), sample.regime
    exogenous = problem.x[:, : problem.x.shape[1] - count * model.lag]
    own, coordinates = np.linalg.qr(exogenous)
    blocks, along, lengths = [], [], []
    if model.lag and model.method != "ols":
        candidates = _candidates(sample, answers, centred=sample.design.has_intercept)
        for r in range(count):
            block = candidates if count == 1 else candidates * (regime == r)[:, np.newaxis]
            lengths.append(np.linalg.norm(block, axis=0))
            block = problem.effects.remove(block)
            along.append(own.T @ block)
            blocks.append(block - own @ along[-1])
    excluded = [basis(block, length) for block, length in zip(blocks, lengths, strict=True)]
    if any(block.shape[1] == 0 for block in excluded):
        raise _unidentified(sample)
    span, size = own, own.shape[1]
    if excluded:
        added = excluded[0] if count == 1 else basis(np.hstack(excluded), np.ones(1))
        span = np.hstack([own, added])
        right = np.vstack([np.hstack(along), np.hstack([added.T @ block for block in blocks])])
        below = np.zeros((added.shape[1], size))
        coordinates = np.hstack([np.vstack([coordinates, below]), right])
    if span.shape[1] + count >= problem.free:
        raise InputError(
            "There are as many instruments as observations, so they reproduce the peers' answers "
            "with all their errors. Use fewer regressors, instruments or regimes."
        )
    scale = np.concatenate([np.linalg.norm(exogenous, axis=0), *lengths]).clip(1e-300)
    inverse = np.linalg.pinv((coordinates / scale).T, 1e-8) / scale
    past = np.zeros((span.shape[1], 2 * count))
    if model.dynamic:
        past[:, :count] = inverse[:, size - count : size]
        if excluded and _uses_past(sample):
            past[:, count:] = inverse[:, size - 1 + np.cumsum([b.shape[1] for b in blocks])]
    return Instruments(span, size, excluded, past)


def reflection_warnings(sample: Sample) -> list[str]:
    """Say so if η is estimated although the network alone would not identify it."""
    model = sample.model
    if not model.lag or (power := _dependent_power(sample)) is None:
        return []
    if model.method == "ols":
        return [f"{_network(power)} Least squares gives a number all the same, which means little."]
    assumed = ["the peers' last answers"] if _uses_past(sample) else []
    if model.instruments != "past" and (sample.context is not None or model.durbin is not True):
        assumed.append("the peers' regressors Wx")
    return [
        f"{_network(power)} η rests on the assumption that {listing(assumed)} have no effect of "
        "their own. A network in which peers have other peers would not need it."
    ]


def _uses_past(sample: Sample) -> bool:
    return sample.model.dynamic and sample.model.instruments != "regressors"


def _candidates(sample: Sample, answers: np.ndarray, centred: bool) -> np.ndarray:
    """Wx, W²x and last of all Wy(−1), as far as the model asks for them."""
    design, choice, lag = sample.design, sample.model.instruments, sample.peers.lag
    local = [j for j in design.slopes if j not in sample.national]
    columns = [np.empty((len(design.x), 0))]
    if local and choice != "past":
        once = lag(design.x[:, local])
        if sample.context is not None or not sample.model.durbin:
            columns.append(once)
        elif sample.model.durbin is not True:
            columns.append(once[:, [j not in design.lagged for j in local]])
        if choice != "near":
            columns.append(lag(once))
    if _uses_past(sample):
        columns.append(lag(sample.by_row(answers[:-1]))[:, np.newaxis])
    found = np.hstack(columns)
    # A large level would hide what the lags add.
    return found - found.mean(axis=0) if centred else found


def _dependent_power(sample: Sample) -> int | None:
    """The first of W and W² that the lower powers span (Bramoullé, Djebbari and Fortin 2009)."""
    times, size = sample.peers.multiplier.times, sample.peers.multiplier.size
    probes = np.random.default_rng(0).standard_normal((size, 3))
    powers = np.array([probes, once := times(probes), times(once)])
    if sample.effects in ("time", "both"):
        powers -= powers.mean(axis=1, keepdims=True)
    found = first_collinear(powers.reshape(3, -1).T)
    return None if found is None else found[0]


def _network(power: int) -> str:
    return (
        "This network has the reflection problem: a peer's peers are a member's own, as in closed "
        f"groups of equal size, so {'W²x' if power == 2 else 'Wx'} holds nothing beyond x and Wx."
    )


def _unidentified(sample: Sample) -> InputError:
    model = sample.model
    remedies = [_USE_PAST] if model.dynamic and not _uses_past(sample) else []
    if (power := _dependent_power(sample)) is not None:
        return InputError(
            f"{_network(power)} Following the peers' answers (η) then cannot be told from "
            "following their regressors (γ). Use groups of different sizes, a network in which "
            "peers have other peers, or the peers' last answers as an instrument.",
            remedies,
        )
    if model.instruments == "near" and not remedies:
        remedies.append(Remedy("Use all instruments", "model", options={"instruments": "all"}))
    return InputError(
        "The peers' answers have no instrument: nothing moves them that is not in a member's own "
        "equation already. Wx is no instrument where it is the context, nor is public "
        "information. Add a regressor that differs between members, or choose more instruments.",
        remedies,
    )


def _require_not_absorbed(sample: Sample) -> None:
    design: Design = sample.design
    varying = [j for j in design.slopes if np.ptp(design.x[:, j]) > 0]
    public = [j for j in varying if j in sample.national]
    if sample.effects in ("time", "both") and public:
        raise InputError(
            f"The time effects absorb {listing(design.names[j] for j in public)}. Public "
            "information is the same for everyone in a period, and the effects already stand for "
            "all that is. Leave it out, or leave out the time effects to estimate its effect.",
            [*leaving_out(design, public), _REGION_EFFECTS],
        )
    if sample.effects not in ("region", "both"):
        return
    moves = [np.ptp(design.x[sample.peers.rows, j], axis=0).max() for j in varying]
    fixed = [j for j, m in zip(varying, moves, strict=True) if m <= 1e-9 * np.ptp(design.x[:, j])]
    if fixed:
        random = {"effects": "random", "corrected": False}
        raise InputError(
            f"The region effects absorb {listing(design.names[j] for j in fixed)}. What does not "
            "change over time is part of a member's lasting leaning, for which the effects already "
            "stand. Leave it out, or use random effects to estimate its effect.",
            [*leaving_out(design, fixed), Remedy("Use random effects", "model", options=random)],
        )
