"""Balanced job bounds (Zahorjan et al., 1982; with a delay, Kriz, 1984), for fixed rates.

A cycle takes Z + L + Σₖ Dₖ Qₖ(N − 1). The queues hold N − 1 − Z X(N − 1) jobs, and the mean
demand where they are lies between the mean demand of a queue and the largest.
"""

from gmpy2 import mpq

from exactqn.bounding.single_class import SingleClass


def balanced_lower(model: SingleClass, jobs: int) -> mpq:
    """Evaluate (24) of Anselmi and Cremonesi (2008) at `jobs`, with the asymptotic X(N − 1)."""
    Z, L, n = model.think, model.total_demand, jobs - 1
    queued = n - Z * n / (Z + n * L) if n else 0
    return jobs / (Z + L + model.largest_demand * queued)


def balanced_upper(model: SingleClass) -> mpq:
    """Bound X from above, by giving every queue the mean demand."""
    Z, L, n = model.think, model.total_demand, model.jobs - 1
    capacity = 1 / model.largest_demand
    queued = n - Z * min(n / (Z + L), capacity)
    mean_demand = L / sum(queue.copies for queue in model.queues)
    return min(model.jobs / (Z + L + mean_demand * queued), capacity)
