"""What the values of given links mean: weights, or distances, which must not serve as weights."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spatemp_lab.data.reading.roles import mentions
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.weights.given import GivenLinks, Values
from spatemp_lab.weights.map_evidence import MapEvidence

_DISTANCE = (
    r"\w*dist(ances?|anz|ancia|anza|km)?\d*|d|km|kilomet(re|er)s?|met(re|er)s?|miles?|minutes?|"
    r"mins|duration|(travel|drive|driving) ?time|\w*entfernung|abstand|afstand|fahrzeit"
)
_NO_DISTANCE = r"inv\w*|idw|weights?|weighted|w|decay|kernel|exp|1"
_CLEAR, _SUSPECT = 0.85, 0.5  # correlations of the values with the distances on the map
_AS_DISTANCES = Remedy(
    "They are distances: count every neighbour alike", "rule", options={"values": "distances"}
)
_INVERTED = Remedy(
    "They are distances: weigh by their inverse",
    "rule",
    options={"values": "distances", "power": 1},
)
_AS_WEIGHTS = Remedy("They are weights", "rule", options={"values": "weights"})


def named_like_a_distance(name: str) -> bool:
    """Whether a column's name, such as NEAR_DIST or travel_time, says that it holds distances."""
    return mentions(_DISTANCE, name) and not mentions(_NO_DISTANCE, name)


def recognised(links: GivenLinks, evidence: MapEvidence | None) -> tuple[Values, GivenLinks]:
    """What the values are, and the links with a note on how that is known."""
    between = links.matrix.data[links.matrix.data > 0]
    if len(between) == 0 or between.min() == between.max():
        return "weights", links
    subject = f"The values in {links.name}"
    by_name = named_like_a_distance(links.value_name)
    if rise := evidence and evidence.rise_with_distance(links.matrix):
        correlation, number = rise
        # Among a few links, only a close match is more than chance.
        if correlation > (_CLEAR if number >= 20 else 0.98) or (by_name and correlation > 0):
            note = f"{subject} are distances: they rise with those on the map (values=)."
            return "distances", links.noting(note)
        if correlation > _SUSPECT and (number >= 20 or links.may_hold_distances):
            raise _question(f"{subject} tend to rise with the distances on the map.", links)
        if correlation < -_SUSPECT or not by_name:
            if links.may_hold_distances or by_name:
                note = f"{subject} are weights: they do not follow the map's distances (values=)."
                return "weights", links.noting(note)
            return "weights", links
    if by_name:
        note = f"{subject} were taken for distances, as they are called {links.value_name!r}"
        return "distances", links.noting(f"{note} (values=).", assumed="distances")
    if links.may_hold_distances and _is_metric(links.matrix):
        note = (
            f"{subject} were taken for distances, as GeoDa writes them: they are the same both "
            "ways, and no detour is shorter. If they are weights, say values='weights'."
        )
        return "distances", links.noting(note, assumed="distances")
    if links.may_hold_distances or _is_distance_matrix(links):
        note = (
            f"{subject} were taken for weights. If they are distances, as in files from GeoDa, "
            "the farthest neighbour now weighs most: say values='distances'."
        )
        return "weights", links.noting(note, assumed="weights")
    return "weights", links.noting(assumed="weights")


def require_as_assumed(links: GivenLinks, evidence: MapEvidence | None) -> None:
    """Refuse links whose values were taken for one thing, if a map now shows another."""
    if links.assumed is None or evidence is None:
        return
    found, checked = recognised(links.noting(assumed=None), evidence)
    if checked.assumed is None and found != links.assumed:
        raise _question(
            f"The values in {links.name} were taken for {links.assumed}, but the map shows that "
            f"they are {'distances' if found == 'distances' else 'not'}.",
            links,
        )


def as_weights(
    links: GivenLinks, values: Values, power: float | None, cutoff: float | None
) -> tuple[sparse.csr_array, list[str]]:
    """The raw weights that the values give, and notes."""
    matrix = links.matrix.copy()
    if values == "weights":
        return matrix, []
    if values == "ignore":
        matrix.data = (matrix.data != 0).astype(float)
        return matrix, ["Every link counts as 1, whatever its value."]
    if not (np.isfinite(matrix.data) & (matrix.data >= 0)).all():
        raise InputError(f"Some distances in {links.name} are negative or infinite. Correct them.")
    pairs = matrix.tocoo()
    kept = (pairs.row != pairs.col) & (pairs.data <= (cutoff or np.inf))
    size, notes = matrix.shape[0], []
    if power is None:
        if kept.sum() == size * (size - 1) and size > 4:
            nearest = np.full(size, np.inf)
            np.minimum.at(nearest, pairs.row[kept], pairs.data[kept])
            band = {"values": "distances", "cutoff": float(nearest.max())}
            raise InputError(
                f"{links.name} holds the distances between all pairs of regions, so every region "
                "would be an equal neighbour of every other. Weigh them by the inverse distance "
                f"with power=1, or keep the near ones: cutoff={nearest.max():.12g} leaves no "
                "island.",
                [_INVERTED, Remedy(f"Link those within {nearest.max():.4g}", "rule", options=band)],
            )
        matrix.data = kept.astype(float)
        notes.append("Every neighbour counts alike; power=1 weighs them by the inverse distance.")
    else:
        for link in np.flatnonzero(kept & (pairs.data == 0))[:1]:
            raise InputError(
                f"The distance from {links.ids[pairs.row[link]]} to {links.ids[pairs.col[link]]} "
                "is zero, so its inverse is infinite. Correct it, or leave out power=."
            )
        matrix.data = np.where(kept, pairs.data, np.inf) ** -power
        notes.append(f"The weights are the inverse distances to the power {power:g}.")
    if cutoff is not None:
        notes.append(f"Links longer than {cutoff:g}, in the file's own unit, were left out.")
    return matrix, notes


def _question(problem: str, links: GivenLinks) -> InputError:
    size = links.matrix.shape[0]
    all_pairs = links.matrix.nnz >= size * (size - 1) and size > 4
    return InputError(
        f"{problem} Distances that serve as weights give the farthest neighbour the most weight. "
        "Say what they are with values='distances' or values='weights'.",
        [_INVERTED, _AS_WEIGHTS] if all_pairs else [_AS_DISTANCES, _INVERTED, _AS_WEIGHTS],
    )


def _is_distance_matrix(links: GivenLinks) -> bool:
    """Whether a table has values for all pairs that behave like distances."""
    size = links.matrix.shape[0]
    return size > 4 and links.matrix.nnz >= size * (size - 1) and _is_metric(links.matrix)


def _is_metric(matrix: sparse.csr_array) -> bool:
    """Whether mutual links have one value, and every triangle that was tried is a true one."""
    if matrix.diagonal().any():
        return False
    triangles = 0
    for region in np.linspace(0, matrix.shape[0] - 1, min(matrix.shape[0], 100)).astype(int):
        members = np.append(region, matrix.indices[slice(*matrix.indptr[region : region + 2])][:20])
        block = matrix[members][:, members].toarray()
        mutual = (block > 0) & (block.T > 0)
        if not np.allclose(block[mutual], block.T[mutual], rtol=1e-4, atol=0):
            return False
        block = np.maximum(block, block.T)
        a, b, across = block[0, 1:, np.newaxis], block[0, np.newaxis, 1:], block[1:, 1:]
        closed = (across > 0) & (a > 0) & (b > 0)
        longest = np.maximum(np.maximum(a, b), across)
        if (2 * longest > 1.01 * (a + b + across))[closed].any():
            return False
        triangles += closed.sum()
    # Weights within a narrow range pass too, but seldom exceed one.
    positive = matrix.data[matrix.data > 0]
    wide = triangles >= 100 and positive.max() > 4 * positive.min()
    return bool(triangles and positive.max() > 1) or bool(wide)
