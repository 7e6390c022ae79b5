"""The order in which an opportunistic poll tries its points."""

from collections.abc import Sequence

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.candidate import Candidate
from mvmads.engine.descent import Descent


def by_last_success(descent: Descent, offsets: Floats) -> Floats:
    """The steps in order of their angle to the last successful one (dynamic scaling, §4)."""
    if descent.last_success is None or not len(offsets):
        return offsets
    mesh = descent.mesh
    steps = offsets * (mesh.unit / mesh.frame_size)
    cosines = steps @ (descent.last_success / mesh.frame_size) / np.maximum(np.linalg.norm(steps, axis=1), 1e-300)
    return offsets[np.argsort(-cosines, kind="stable")]


def by_model(descent: Descent, candidates: Sequence[Candidate]) -> list[Candidate]:
    """The candidates in the order of the first search whose model covers them, or else as they are."""
    for search in descent.run.searches.values() if len(candidates) > 1 else ():
        if hasattr(search, "_predict"):
            scores = search._predict(descent, [candidate.point for candidate in candidates])
            if scores is not None:
                return [candidates[place] for place in np.argsort(scores, kind="stable")]
    return list(candidates)
