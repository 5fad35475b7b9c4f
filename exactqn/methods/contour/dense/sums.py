"""Sum every series of the integrand over nodes in Arb, for digits that floating point lacks."""

from __future__ import annotations

from collections.abc import Iterable

from flint import acb, acb_mat, arb, arb_mat

from exactqn.methods.contour.dense.nodes import Batch, Nodes
from exactqn.methods.contour.integrand import Integrand
from exactqn.numbers.balls import working_precision


def ball_sums(integrand: Integrand, nodes: Nodes, batches: Iterable[Batch]) -> arb_mat:
    """Enclose Σ Re(series), by row and column."""
    sums = arb_mat(integrand.rows, 1 + len(nodes.periods))
    whole = nodes.denominator
    for lines, line, steps in batches:
        with working_precision(integrand.bits):
            unit = acb(0, 2 * arb.pi() / whole)
            rows, columns = [], []
            for i, j in zip(line.tolist(), steps.tolist(), strict=True):
                logs = [unit * (j * whole - int(lines.shift[i])) / nodes.periods[0]]
                logs += [unit * turns for turns in lines.outer[:, i].tolist()]
                weight = int(lines.weight[i])
                rows.append(integrand.at(logs))
                columns.append([acb(weight), *(weight * log.exp() for log in logs)])
            sums += (acb_mat(rows).transpose() * acb_mat(columns)).real
    return sums
