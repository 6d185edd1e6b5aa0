"""The multiplier of a block-diagonal W, such as a panel's whose periods have different regions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from spatemp_lab.numerics.multiplier import Multiplier
from spatemp_lab.numerics.spectrum import Spectrum

_MOST_WORK = 1000**3  # the cubed sizes of the blocks whose eigenvalues are quicker than factors


class BlockMultiplier(Multiplier):
    """Its eigenvalues are those of the `blocks`. One that occurs again is decomposed once."""

    def __init__(self, blocks: Sequence[Multiplier]) -> None:
        super().__init__(sparse.csr_array(sparse.block_diag([b.matrix for b in blocks], "csr")))
        self._blocks = [block for block in blocks if block.matrix.nnz]
        distinct = {id(block): block for block in self._blocks}.values()
        work = sum(block.size**3 for block in distinct if not block._is_dense)
        self._is_dense, self._by_blocks = False, work <= _MOST_WORK

    @property
    def _has_spectrum(self) -> bool:
        return self._by_blocks or super()._has_spectrum

    @property
    def spectrum(self) -> Spectrum:
        """The eigenvalues of all blocks, and the range of ρ that suits them all."""

        def joined() -> Spectrum:
            parts = [block.spectrum for block in self._blocks]
            lower, upper = zip(*(part.bounds for part in parts), strict=True)
            values = np.concatenate([part.eigenvalues for part in parts])
            return Spectrum(values, (max(lower), min(upper)))

        return self.kept("spectrum", joined)
