"""`numpy_kernel` as one loop compiled by Numba (the extra `fast`), with the same error bounds.

The loop uses +, −, ×, ÷ and √ alone. The compiler may fuse a product with a sum and reorder the
inner products, which the bounds allow. Nodes go in blocks, so that the innermost loops vectorize.
"""

from functools import partial

import numpy as np

from exactqn.methods.contour.float_factors import HORNER_STEP, TAIL, FloatFactors
from exactqn.methods.contour.node_format import FIRST_ORDER, SLACK
from exactqn.methods.contour.pointwise import (
    LARGEST_LOG_ERROR,
    log_error_of_products,
    whole_error_share,
)
from exactqn.numbers.arrays import Array
from exactqn.runtime.compiling import compiled, inlined

_BLOCK = 128
FASTMATH = {"contract"}


def compiled_kernel(
    factors: FloatFactors, angles: Array, chords: Array, weights: Array
) -> tuple[Array, Array]:
    """Sum over one batch, as a `Kernel`."""
    form = factors.format
    product, log_error = factors.exponential(angles, chords)
    product *= weights
    # A sum has two terms for each node of a block, in any order, and then one for each block.
    additions = 2 * min(len(weights), _BLOCK) + len(weights) // _BLOCK + 1
    log_error += log_error_of_products(factors, additions)
    nodes = [chords.real, chords.imag, abs(angles) * factors.change_error]
    state = np.array([product.real, product.imag, log_error])
    constants = factors.pole, factors.double_pole, factors.head_moments
    # Constants go as arguments, since the cache would not notice a change in another file.
    bounds = form.unit, form.floor, SLACK, FIRST_ORDER, HORNER_STEP, TAIL, LARGEST_LOG_ERROR
    return _loop(
        np.array(nodes),
        state,
        np.ascontiguousarray(factors.shares),
        factors.backlog,
        np.ascontiguousarray(factors.heads),
        np.array(constants),
        np.array([factors.starts, factors.degrees, factors.powers]),
        np.array([*bounds, float(whole_error_share(factors))], float),
    )


@partial(inlined, fastmath={"contract", "reassoc"})
def _inner(a: Array, b: Array, c: Array, d: Array, count: int) -> float:
    """Return Σ a·b − c·d over the first `count` entries."""
    total = 0.0
    for i in range(count):
        total += a[i] * b[i] - c[i] * d[i]
    return total


def _sums(
    nodes: Array,
    state: Array,
    shares: Array,
    backlog: Array,
    heads: Array,
    constants: Array,
    layout: Array,
    bounds: Array,
) -> tuple[Array, Array]:
    """Do the work of `FloatFactors.stations`, `pointwise_rows` and `numpy_kernel`, by blocks."""
    unit, floor, slack, first_order = bounds[0], bounds[1], bounds[2], bounds[3]
    horner_step, tail_error, largest = bounds[4] * unit, bounds[5] * unit, bounds[6]
    (stations, classes), kinds = shares.shape, len(heads)
    sums = np.zeros((1 + (kinds - 1) * stations, 1 + classes))
    errors = np.zeros(len(sums))
    # By series, station and node: real part, imaginary part and error.
    values = np.empty((kinds, stations, 3, _BLOCK))
    own_errors, whole = np.empty((stations, _BLOCK)), bounds[7]
    rotations = np.zeros((1 + classes, 2, _BLOCK))
    rotations[0, 0] = 1
    work = np.zeros((10, _BLOCK))
    vx, vy, step, ix, iy = work[0], work[1], work[2], work[3], work[4]
    tail, modulus, error, excess, zeros = work[5], work[6], work[7], work[8], work[9]
    for start in range(0, state.shape[1], _BLOCK):
        count = min(_BLOCK, state.shape[1] - start)
        px, py, log_error = state[0, start:], state[1, start:], state[2, start:]
        # Steps 1, 2 and 4 of the analysis: each station's series, and their product.
        for k in range(stations):
            first, degree, power, queued = layout[0, k], layout[1, k], layout[2, k], backlog[k]
            for i in range(count):
                vx[i] = vy[i] = step[i] = 0.0
            for r in range(classes):
                share = shares[k, r]
                if share:
                    wx, wy, drift = nodes[0, r, start:], nodes[1, r, start:], nodes[2, r, start:]
                    for i in range(count):
                        vx[i] += share * wx[i]
                        vy[i] += share * wy[i]
                        step[i] += share * drift[i]
            for i in range(count):
                x, y = 1 - queued * vx[i], queued * vy[i]
                norm = 1 / (x * x + y * y)
                ix[i], iy[i], tail[i] = x * norm, y * norm, np.sqrt(norm)
            for i in range(count):
                vx[i] += 1
                relative = 2 * queued * step[i] * tail[i] + tail_error
                step[i] += horner_step
                relative += degree * step[i]
                tail[i] = relative * tail[i] if relative <= first_order else np.inf
            for kind in range(kinds):
                hx, hy, e = values[kind, k, 0], values[kind, k, 1], values[kind, k, 2]
                a, b = constants[0, kind, k], constants[1, kind, k]
                head = slack * constants[2, kind, k] + floor / unit
                for i in range(count):
                    x, y = a + b * ix[i], b * iy[i]
                    hx[i], hy[i] = x * ix[i] - y * iy[i], x * iy[i] + y * ix[i]
                for i in range(count):
                    e[i] = head * step[i] + slack * (a + b) * tail[i]
                if degree % 2:
                    term = heads[kind, first + degree - 1]
                    for i in range(count):
                        x, y = hx[i], hy[i]
                        hx[i], hy[i] = x * vx[i] - y * vy[i] + term, x * vy[i] + y * vx[i]
                for pair in range(degree // 2 - 1, -1, -1):
                    term, lower = heads[kind, first + 2 * pair + 1], heads[kind, first + 2 * pair]
                    for i in range(count):
                        x = hx[i] * vx[i] - hy[i] * vy[i] + term
                        y = hx[i] * vy[i] + hy[i] * vx[i]
                        hx[i], hy[i] = x * vx[i] - y * vy[i] + lower, x * vy[i] + y * vx[i]
            hx, hy, e, own = values[0, k, 0], values[0, k, 1], values[0, k, 2], own_errors[k]
            for i in range(count):
                size = np.sqrt(hx[i] * hx[i] + hy[i] * hy[i])
                vanishes, bound = size < e[i], e[i]
                hx[i], hy[i] = bound if vanishes else hx[i], 0.0 if vanishes else hy[i]
                e[i] = 1 / (bound if vanishes else size)  # from here on, 1/|ĥ|
                own[i] = 3.0 if vanishes else bound * e[i]
                log_error[i] += power * own[i]
            for i in range(count):
                vx[i], vy[i] = hx[i], hy[i]
            while power:
                if power % 2:
                    for i in range(count):
                        px[i], py[i] = px[i] * vx[i] - py[i] * vy[i], px[i] * vy[i] + py[i] * vx[i]
                power //= 2
                if power:
                    for i in range(count):
                        vx[i], vy[i] = vx[i] * vx[i] - vy[i] * vy[i], 2 * vx[i] * vy[i]

        for i in range(count):
            x = log_error[i]
            # eˣ − 1 is below x + x² up to x = 1.
            relative = x + x * x if x <= 1 else np.expm1(x) if x <= largest else np.inf
            modulus[i] = np.sqrt(px[i] * px[i] + py[i] * py[i])
            error[i] = modulus[i] * relative + floor * (1 + relative)
            errors[0] += error[i]
        for r in range(classes):
            for i in range(count):
                rotations[1 + r, 0, i] = 1 + nodes[0, r, start + i]
                rotations[1 + r, 1, i] = nodes[1, r, start + i]
        for column in range(1 + classes):
            sums[0, column] += _inner(px, rotations[column, 0], py, rotations[column, 1], count)
        # Step 5: the series of the means.
        for k in range(stations if kinds > 1 else 0):
            hx, hy, inverse_size = values[0, k, 0], values[0, k, 1], values[0, k, 2]
            for i in range(count):
                norm = 1 / (hx[i] * hx[i] + hy[i] * hy[i])
                x, y = hx[i] * norm, -hy[i] * norm
                ix[i], iy[i] = x * px[i] - y * py[i], x * py[i] + y * px[i]
            for i in range(count):
                tail[i] = error[i] * (whole - own_errors[k, i] / log_error[i])
            for kind in range(1, kinds):
                row = 1 + (kind - 1) * stations + k
                hx, hy, e = values[kind, k, 0], values[kind, k, 1], values[kind, k, 2]
                for i in range(count):
                    vx[i], vy[i] = hx[i] * ix[i] - hy[i] * iy[i], hx[i] * iy[i] + hy[i] * ix[i]
                for i in range(count):
                    size = np.sqrt(hx[i] * hx[i] + hy[i] * hy[i])
                    excess[i] = size * tail[i] + e[i] * (modulus[i] + error[i])
                errors[row] += _inner(excess, inverse_size, zeros, zeros, count)
                for column in range(1 + classes):
                    real, imaginary = rotations[column, 0], rotations[column, 1]
                    sums[row, column] += _inner(vx, real, vy, imaginary, count)
    return sums, errors


_loop = compiled(_sums, FASTMATH)
