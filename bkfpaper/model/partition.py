"""Blocks of columns, and the block-diagonal matrices that go with them.

Such a matrix is kept as a stack of its blocks, each padded to the width of the largest.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bkfpaper.inputs.clusters import Pairs, join, split_by

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Partition(NamedTuple):
    """The block to which each variable belongs.

    `WHOLE` is the partition of a fit that has one graph and no blocks. Its arrays are empty, and
    its methods take ordinary p × p matrices.
    """

    members: np.ndarray  # A row of variables for each block, padded with -1.
    slots: np.ndarray  # Each variable's place in `members`, flattened.

    @classmethod
    def of(cls, groups: np.ndarray, pairs: Pairs, limit: int) -> "Partition":
        """Make blocks of at most ``limit`` columns, without splitting any group.

        Groups are merged along the correlated pairs, in the order given. The clusters that result
        are then packed, largest first, each into the fullest block that has room for it.
        """
        parts = split_by(join(groups, pairs, limit))
        width = max(limit, *map(len, parts))
        blocks: list[list[int]] = []
        with_room: list[list[list[int]]] = [[] for _ in range(width + 1)]
        for part in sorted(parts, key=len, reverse=True):
            snug = next((room for room in with_room[len(part) :] if room), None)
            if snug is None:
                blocks.append([])
            block = blocks[-1] if snug is None else snug.pop()
            block += part.tolist()
            with_room[width - len(block)].append(block)
        members = np.array([block + [-1] * (width - len(block)) for block in blocks])
        return cls(members, np.argsort(members, axis=None)[-len(groups) :].copy())

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Stack the rows of an array with a row for each variable. The padding is zero."""
        if not self.slots.size:
            return values
        stack = values[self.members]
        stack[self.members < 0] = 0
        return stack

    def scatter(self, stack: np.ndarray) -> np.ndarray:
        """Undo `gather`."""
        return stack.reshape(-1, *stack.shape[2:])[self.slots] if self.slots.size else stack

    def times(self, matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The product of a block-diagonal matrix and one with a row for each variable."""
        return self.scatter(matrix @ self.gather(values))

    def entries(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row, column and value of each entry that is not zero."""
        at = np.nonzero(matrix)
        if not self.slots.size:
            return at[0], at[1], matrix[at]
        rows, columns = self.members[at[0], at[1]], self.members[at[0], at[2]]
        real = (rows >= 0) & (columns >= 0)
        return rows[real], columns[real], matrix[at][real]

    def assemble(self, matrix: np.ndarray) -> "np.ndarray | csr_array":
        """The p × p matrix, which is sparse if it has blocks."""
        if not self.slots.size:
            return matrix
        from scipy.sparse import csr_array

        rows, columns, values = self.entries(matrix)
        return csr_array((values, (rows, columns)), shape=(len(self.slots),) * 2)


WHOLE = Partition(np.zeros((0, 0), dtype=np.intp), np.zeros(0, dtype=np.intp))
