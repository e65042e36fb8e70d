"""The rules that choose each iteration's block (sections 3.1 and 5.2)."""

from functools import lru_cache

import numpy as np

from solver.algorithm.state import State
from solver.arrays import ALL, Array, Block
from solver.options import Options
from solver.workspace import Workspace

PAPER_BLOCK_SIZE = 100
"""The largest that the paper tries. It stands in for `auto` where the solver does not choose."""


def is_greedy(options: Options) -> bool:
    return options.selection not in ("cyclic", "random")


def fixed_sizes(options: Options, size: int) -> list[int]:
    """The block sizes by iteration, or none if the problem suggests each block as the run goes."""
    if options.blocks is not None:
        return [max(map(len, options.blocks))]
    tuned = options.preset == "auto" and options.selection in ("greedy", "greedy_top")
    return options.block_sizes or ([] if tuned else [min(size, PAPER_BLOCK_SIZE)])


class Selector:
    """A block depends on the state and the seed alone, so a resumed run draws the same ones."""

    def __init__(self, options: Options, size: int, workspace: Workspace) -> None:
        self._size, self._workspace = size, workspace
        self._sizes = fixed_sizes(options, size)
        self._rule = getattr(self, f"_{options.selection}")
        self._cyclic_order = lru_cache(1)(lambda sweep: workspace.random(sweep).permutation(size))
        self.greedy = is_greedy(options)
        self._given = None
        if options.blocks is not None:
            starts = np.cumsum([0, *map(len, options.blocks)])
            self._given = np.concatenate(options.blocks), starts

    def __call__(self, state: State) -> Block:
        if not self._sizes:
            return state.point.suggested_block()
        count = self._count(state)
        if count == self._size and self._given is None:
            return ALL
        return self._rule(state, count)

    def visited_after(self, state: State, count: int) -> int:
        """A sweep ends with its last variable, however far the block went past it."""
        return state.visited + min(count, self._size - state.visited % self._size)

    def sweep_length(self, state: State) -> int:
        """How many iterations it takes to update every variable once."""
        if self._given is not None:
            return len(self._given[1]) - 1
        return -(-self._size // self._count(state)) if self._sizes else 1

    def _count(self, state: State) -> int:
        return self._sizes[min(state.iteration, len(self._sizes) - 1)]

    def _greedy(self, state: State, count: int) -> Array:
        """Proposition 2: the largest entry of the gradient, and others at random."""
        point, subgradient = state.point, state.point.subgradient()
        largest = np.abs(subgradient).argmax(0, keepdims=True)
        if count == 1:
            return largest
        generator = self._workspace.random(state.iteration)
        if point.term is not None:
            # Most variables may have reason to rest, so they are drawn last.
            ranks = generator.random(self._size) + (
                point.term.smooth_at(point.x) | (subgradient != 0)
            )
            ranks[largest] = np.inf
            return np.sort(np.argpartition(ranks, -count)[-count:])
        others = generator.choice(self._size - 1, count - 1, replace=False)
        return np.sort(np.concatenate([largest, others + (others >= largest)]))

    def _greedy_top(self, state: State, count: int) -> Array:
        return np.sort(np.argpartition(np.abs(state.point.subgradient()), -count)[-count:])

    def _greedy_blocks(self, state: State, count: int) -> Array:
        """Proposition 3: of the given blocks, or of consecutive ones, the largest in norm."""
        indices, starts = self._given or (
            np.arange(self._size),
            np.append(np.arange(0, self._size, count), self._size),
        )
        sizes = np.abs(state.point.subgradient())
        best = np.add.reduceat((sizes[indices] / sizes.max()) ** 2, starts[:-1]).argmax()
        return indices[starts[best] : starts[best + 1]]

    def _cyclic(self, state: State, count: int) -> Array:
        """Without replacement: a new order each sweep, whose start fills up its last block."""
        sweep, done = divmod(state.visited, self._size)
        return np.sort(self._cyclic_order(sweep).take(np.arange(done, done + count), mode="wrap"))

    def _random(self, state: State, count: int) -> Array:
        """With replacement: each block is drawn regardless of the earlier ones."""
        generator = self._workspace.random(state.iteration)
        return np.sort(generator.choice(self._size, count, replace=False))
