"""The router's inner loop: A* over the grid, compiled by Numba.

A cell is (layer, row, column). The maps of where copper may go have twice the grid's fineness, so
that the middle of each step is checked as well as its ends.
"""

import heapq

import numpy as np
from numba import njit

_AGAINST_THE_GRAIN = 0.8  # the front's tracks run across, and the back's run down
_BEND = 1.5
_VIA = 14.0
_STEPS = np.array([(0, 0, 1), (0, 1, 0), (0, 0, -1), (0, -1, 0), (1, 0, 0)])


@njit(cache=True)
def _traced_back(came: np.ndarray, layer: int, row: int, column: int) -> np.ndarray:
    path = [(layer, row, column)]
    while came[layer, row, column] >= 0:
        step = _STEPS[came[layer, row, column]]
        layer, row, column = layer ^ step[0], row - step[1], column - step[2]
        path.append((layer, row, column))
    return np.array(path)


@njit(cache=True)
def cheapest_path(
    starts: np.ndarray,
    goals: np.ndarray,
    open_to_track: np.ndarray,
    open_to_via: np.ndarray,
    track_toll: np.ndarray,
    via_toll: np.ndarray,
) -> np.ndarray:
    """Return the cells of the cheapest path from any start to any goal, with the goal first.

    With no goals, the path leads to the nearest via. It is empty if there is no way.
    """
    _, rows, columns = track_toll.shape
    costs = np.full(track_toll.shape, np.inf, np.float32)
    came = np.full(track_toll.shape, -1, np.int8)  # the step that led to each cell
    is_goal = np.zeros(track_toll.shape, np.bool_)
    for layer, row, column in goals:
        is_goal[layer, row, column] = True
    aim = goals[0] if len(goals) else starts[0]
    queue = [(0.0, 0.0, start[0], start[1], start[2]) for start in starts]
    for layer, row, column in starts:
        costs[layer, row, column] = 0
    while queue:
        _, cost, layer, row, column = heapq.heappop(queue)
        if cost > costs[layer, row, column] + 1e-3:
            continue
        if is_goal[layer, row, column] or (not len(goals) and layer):
            return _traced_back(came, layer, row, column)
        for step in range(len(_STEPS)):
            z, y, x = layer ^ _STEPS[step, 0], row + _STEPS[step, 1], column + _STEPS[step, 2]
            if not (0 <= y < rows and 0 <= x < columns and open_to_track[z, 2 * y, 2 * x]):
                continue
            if z != layer:
                if not open_to_via[y, x]:
                    continue
                toll = _VIA + via_toll[y, x]
            elif open_to_track[z, row + y, column + x]:
                toll = 1 + track_toll[z, y, x] + _AGAINST_THE_GRAIN * (step % 2 != layer)
                toll += _BEND * (0 <= came[layer, row, column] != step)
            else:
                continue
            if cost + toll < costs[z, y, x] - 1e-3:
                costs[z, y, x], came[z, y, x] = cost + toll, step
                left = abs(y - aim[1]) + abs(x - aim[2]) if len(goals) else 0
                heapq.heappush(queue, (cost + toll + left, cost + toll, z, y, x))
    return np.zeros((0, 3), np.int64)
