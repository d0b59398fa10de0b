"""BFGS, as a state that is given one evaluation at a time. So several climbs can share the lanes of a vector,
and the same code runs compiled on a program and interpreted on any other function.

A pass of the likelihood takes microseconds, less than one iteration's overhead in SciPy.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from armacheck.models.kernels import assign, dot
from armacheck.support.basics import Array3D, Integers, Matrix, Vector
from armacheck.support.native import (
    WIDTH,
    BoundProgram,
    Kernel,
    Memory,
    address_of,
    evaluate_rows,
    floats_at,
    inner_loop,
    with_memory,
    words_at,
)

CONVERGED, STALLED, EXHAUSTED, ABANDONED, IMPOSSIBLE, RUNNING = range(6)
LONGEST_STEP = 0.5
STRETCH = 2.0
# A climb is given up if HOPE times its present progress would still leave it OUT_OF_REACH below the best.
HOPE, OUT_OF_REACH = 30.0, 4.0
# Lanes are used for so many climbs or more, and while so many are still running.
FEWEST_CLIMBS, FEWEST_LANES = 6, 3

# A state is a matrix. These are its first rows, and the inverse curvature follows.
FIGURES, POINT, GRADIENT, POSITION, DIRECTION, TRIAL, CHANGE, BENT, INVERSE = range(9)
STATUS, VALUE, FIRST_VALUE, GAIN, SLOPE, STEP, LONGEST, SHORTENED, TRIES, ITERATION, EVALUATIONS, FIGURE_COUNT = range(
    12
)


class StoppingRules(NamedTuple):
    tolerance: float
    """On the gain in prospect."""
    iterations: int
    radius: float
    """A climb is ABANDONED so near a known maximum, or far below them all;"""
    spared: int
    """but not so many of the first."""


class LocalResult(NamedTuple):
    point: Vector
    value: float
    position: Vector
    """What maxima are told apart by."""
    inverse_curvature: Matrix
    status: int
    evaluations: int
    first_value: float
    origin: Vector

    @property
    def converged(self) -> bool:
        return self.status == CONVERGED


@inner_loop
def _search_on(figures: Vector, gain: float, new_slope: float) -> bool:
    """Whether the line search needs another step: one that gains enough and flattens the slope."""
    step, slope = figures[STEP], figures[SLOPE]
    figures[TRIES] += 1
    if not abs(gain) + abs(new_slope) < math.inf:
        figures[STEP], figures[SHORTENED] = 0.25 * step, 1.0
        return bool(figures[TRIES] < 25)
    if gain >= 1e-4 * step * slope:
        figures[STEP] = min(4 * step, figures[LONGEST])
        return not (figures[SHORTENED] or new_slope < 0.9 * slope or step >= figures[LONGEST])
    figures[STEP], figures[SHORTENED] = step * min(0.5, max(0.1, 0.5 * step * slope / (step * slope - gain))), 1.0
    return bool(figures[TRIES] < 25 and step * slope >= 1e-14 * abs(figures[VALUE]))


@inner_loop
def _update(state: Matrix, gradient: Vector) -> None:
    size = gradient.size
    move, change, bent = state[DIRECTION, :size], state[CHANGE, :size], state[BENT, :size]
    for i in range(size):
        move[i], change[i] = state[TRIAL, i] - state[POINT, i], state[GRADIENT, i] - gradient[i]
    along = dot(move, change)
    if along > 0.0:
        for i in range(size):
            bent[i] = dot(change, state[INVERSE + i])
        # BFGS is slow to correct a step that is too short, as on a ridge, so those are scaled up at once.
        stretch = min(max(1.0, along / dot(bent, change)), STRETCH)
        weight, scale = (1.0 + stretch * dot(bent, change) / along) / along, stretch / along
        for i in range(size):
            on_move, on_bent = weight * move[i] - scale * bent[i], scale * move[i]
            for j in range(size):
                state[INVERSE + i, j] = stretch * state[INVERSE + i, j] + on_move * move[j] - on_bent * bent[j]


@inner_loop
def _is_futile(state: Matrix, size: int, known: Matrix, radius: float) -> bool:
    figures, best = state[FIGURES], -math.inf
    for i in range(known.shape[0]):
        best = max(best, known[i, 0])
        if 0.0 <= known[i, 0] - figures[VALUE] < 0.5:
            distance = 0.0
            for j in range(size):
                distance = max(distance, abs(state[POSITION, j] - known[i, j + 1]))
            if distance < radius:
                return True
    return bool(
        figures[ITERATION] > size and figures[VALUE] + HOPE * (figures[SLOPE] + figures[GAIN]) < best - OUT_OF_REACH
    )


@inner_loop
def _advance(state: Matrix, result: Vector, known: Matrix, tolerance: float, iterations: int, radius: float) -> int:
    """Take the value, gradient and position at the state's TRIAL; set the next one, and return the status."""
    figures, size = state[FIGURES], result.size // 2
    gradient, direction = result[1 : 1 + size], state[DIRECTION, :size]
    figures[EVALUATIONS] += 1
    if figures[EVALUATIONS] == 1:
        if not abs(result[0]) + dot(gradient, gradient) < math.inf:
            return IMPOSSIBLE
        figures[FIRST_VALUE] = result[0]
    else:
        gain, new_slope = result[0] - figures[VALUE], dot(gradient, direction)
        if _search_on(figures, gain, new_slope):
            for i in range(size):
                state[TRIAL, i] = state[POINT, i] + figures[STEP] * direction[i]
            return RUNNING
        if not (gain > 0.0 and gain + abs(new_slope) < math.inf):
            return CONVERGED if figures[SLOPE] < 1e-4 else STALLED
        _update(state, gradient)
        figures[GAIN], figures[ITERATION] = gain, figures[ITERATION] + 1
    figures[VALUE], longest = result[0], 0.0
    for i in range(size):
        state[POINT, i], state[GRADIENT, i], state[POSITION, i] = state[TRIAL, i], gradient[i], result[1 + size + i]
        direction[i] = dot(gradient, state[INVERSE + i])
        longest = max(longest, abs(direction[i]))
    if figures[ITERATION] == iterations:
        return EXHAUSTED
    figures[SLOPE] = slope = dot(direction, gradient)
    # The curvature is a guess at first, so the prospect alone is trusted only when it is tiny.
    if slope < 1e-3 * tolerance or (figures[ITERATION] and slope < 2 * tolerance and figures[GAIN] < 10 * tolerance):
        return CONVERGED
    if _is_futile(state, size, known, radius):
        return ABANDONED
    figures[LONGEST], figures[SHORTENED], figures[TRIES] = LONGEST_STEP / longest, 0.0, 0.0
    figures[STEP] = min(1.0, figures[LONGEST])
    for i in range(size):
        state[TRIAL, i] += figures[STEP] * direction[i]
    return RUNNING


def _begin(starts: Matrix, inverse_curvature: Matrix) -> Array3D:
    count, size = starts.shape
    states = np.zeros((count, INVERSE + size, max(size, FIGURE_COUNT)))
    states[:, TRIAL, :size] = states[:, POINT, :size] = starts
    states[:, INVERSE:, :size] = inverse_curvature
    states[:, FIGURES, : FIRST_VALUE + 1] = RUNNING, -np.inf, -np.inf
    return states


def _ended(states: Array3D, starts: Matrix) -> list[LocalResult]:
    size, figures = starts.shape[1], states[:, FIGURES]
    statuses, evaluations = figures[:, [STATUS, EVALUATIONS]].astype(int).T.tolist()
    values, first_values = figures[:, [VALUE, FIRST_VALUE]].T.tolist()
    points, positions, inverses = states[:, POINT, :size], states[:, POSITION, :size], states[:, INVERSE:, :size]
    return list(map(LocalResult, points, values, positions, inverses, statuses, evaluations, first_values, starts))


def bfgs(
    objective: Callable[[Vector], Vector],
    start: Vector,
    inverse_curvature: Matrix,
    rules: StoppingRules,
    known: Matrix | None = None,
) -> LocalResult:
    """Maximise. `objective` gives the value, the gradient and the position in one vector.

    A zero row of `inverse_curvature` holds that coordinate still. A row of `known` is a maximum's value and position.
    """
    (state,), known = _begin(start[None], inverse_curvature), np.empty((0, 1)) if known is None else known
    with np.errstate(all="ignore"):
        while state[FIGURES, STATUS] == RUNNING:
            state[FIGURES, STATUS] = _advance(state, objective(state[TRIAL, : start.size].copy()), known, *rules[:3])
    return _ended(state[None], start[None])[0]


@Kernel
def _climb_abreast(
    narrow: Integers,
    wide: Integers,
    memory: int,
    states: int,
    count: int,
    size: int,
    known: int,
    found: int,
    rules: StoppingRules,
) -> None:
    """As each climb ends, the next takes its lane. `states` and `known`, which has room to grow, are addresses."""
    tolerance, iterations, radius, spared = rules
    every = floats_at(states, (count, INVERSE + size, max(size, FIGURE_COUNT)))
    maxima, width = floats_at(known, (found + count, 1 + size)), WIDTH if wide.size else 1
    scratch = np.empty(width * (2 + 3 * size))
    first = address_of(scratch)
    trials, results = floats_at(first, (width, size)), floats_at(first + 8 * width * size, (width, 1 + 2 * size))
    climbs, begun, running = words_at(first + 8 * width * (1 + 3 * size), width), 0, 0
    while running or begun < count:
        while running < width and begun < count:
            climbs[running], running, begun = begun, running + 1, begun + 1
        for lane in range(running):
            assign(trials[lane], every[climbs[lane], TRIAL])
        table = wide if running >= FEWEST_LANES else narrow
        if not evaluate_rows(table, memory, first, running, first + 8 * width * size, 1 + 2 * size):
            break
        busy, running = running, 0
        for lane in range(busy):
            state = every[climbs[lane]]
            rivals = maxima[: found if climbs[lane] >= spared else 0]
            state[FIGURES, STATUS] = status = _advance(state, results[lane], rivals, tolerance, iterations, radius)
            if status == RUNNING:
                climbs[running], running = climbs[lane], running + 1
            elif status == CONVERGED:
                maxima[found, 0] = state[FIGURES, VALUE]
                assign(maxima[found, 1:], state[POSITION])
                found += 1
    scratch[0] = 0.0  # numba would free it after its last use by name.


def bfgs_vectorised(
    bound: BoundProgram, starts: Matrix, inverse_curvature: Matrix, rules: StoppingRules, known: Matrix | None = None
) -> list[LocalResult]:
    """`bfgs` from each start, compiled. The maxima that the first climbs find are known to the later ones."""
    (count, size), found = starts.shape, 0 if known is None else len(known)
    bound.program.linked(1, [(_climb_abreast,)])
    wide = bound.table(WIDTH) if bound.wide and count >= FEWEST_CLIMBS else _NO_TABLE

    def run(memory: Memory) -> Array3D:
        states, maxima = _begin(starts, inverse_curvature), np.empty((found + count, 1 + size))
        maxima[:found] = known if found else 0.0
        _climb_abreast(
            bound.table(1),
            wide,
            memory.address,
            states.ctypes.data,
            count,
            size,
            maxima.ctypes.data,
            found,
            tuple(rules),  # type: ignore[arg-type]
        )
        return states

    return _ended(with_memory(run), starts)


_NO_TABLE = np.empty(0, np.int64)
