"""MVA in doubles, compiled by Numba: what an inexact solver costs without an interpreter."""

from math import prod

import numpy as np

_MOST_BYTES = 4e9


def _mva(demands, population, think, strides, window):
    queues, classes = demands.shape
    lengths = np.zeros((window, queues))
    jobs = np.zeros(classes, dtype=np.int64)
    throughput, residence = np.zeros(classes), np.zeros((classes, queues))
    slot = 0
    for _ in range(1, strides[0] * (population[0] + 1)):
        r = classes - 1
        while jobs[r] == population[r]:
            jobs[r] = 0
            r -= 1
        jobs[r] += 1
        slot = slot + 1 if slot + 1 < window else 0
        lengths[slot] = 0
        for r in range(classes):
            if jobs[r]:
                cycle = think[r]
                for k in range(queues):
                    residence[r, k] = demands[k, r] * (1 + lengths[slot - strides[r], k])
                    cycle += residence[r, k]
                throughput[r] = jobs[r] / cycle
                for k in range(queues):
                    lengths[slot, k] += throughput[r] * residence[r, k]
    return throughput, residence


def solver_for(model):
    """A call that solves the model, compiled in advance; None without Numba or the memory."""
    try:
        import numba
    except ImportError:
        return None
    sizes = [jobs + 1 for jobs in model.population]
    strides = [prod(sizes[r + 1 :]) for r in range(len(sizes))]
    if 8 * strides[0] * model.queues > _MOST_BYTES:
        return None
    mva, demands = numba.njit(_mva), np.array(model.demands, float)
    think = np.array(model.thinks, float)
    mva(demands[:, :1].copy(), np.array([1]), think, np.array([1]), 2)

    def solve():
        mva(demands, np.array(model.population), think, np.array(strides), strides[0] + 1)
        return None, "MVA in doubles"

    return solve
