"""The correct digits of LINE and of Octave's queueing, call by call. See other_solvers.py."""

import math

from harness import markdown
from other_solvers import LINE, OCTAVE, Call, SolverError, installed

import exactqn as qn

TOLERANCE = 1e-9
# Demands, population, think time and servers.
MODELS = {
    "ordinary": ([0.3, 0.2, 0.1], [50], 2, 1),
    "one pool": ([0.16, 0.005], [100], 0.5, [16, 1]),
    "three pools": ([0.08, 0.3, 0.06], [150], 1, [8, 32, 4]),
    "overflow": ([120, 80, 45], [150], 0, 1),
}

_RATES = "np.minimum(np.arange(1, N.sum() + 1), m[:, None])"
_LINE_MEANS = {"throughput": "X", "queue_length": "Q"}
_X, _Q = {"throughput": "X(1)"}, {"queue_length": "Q(1:numel(D))"}
_OUT, _VISITS = "[U, R, Q, X] = ", "ones(size(D'))"
# Octave's convolution takes no think time, so that becomes a delay station: one with 0 servers.
_CONVOLUTION = f"k = 1:numel(D) + (Z > 0); {_OUT}qncsconv(N, [D', Z](k), ones(size(k)), [m, 0](k))"
CALLS = {
    LINE: {
        "`pfqn_mva`": Call("X, _, Q, *_ = pfqn_mva(D, N, Z)", _LINE_MEANS),
        "`pfqn_mvams`": Call("X, Q, *_ = pfqn_mvams(0 * Z, D, N, Z, S=m)", _LINE_MEANS),
        "`pfqn_mvald`": Call(f"X, Q, *_ = pfqn_mvald(D, N, Z, {_RATES})", _LINE_MEANS),
        "`pfqn_ca`, G": Call("G, _ = pfqn_ca(D, N, Z)", {"G": "G"}),
        "`pfqn_ca`, log G": Call("_, lG = pfqn_ca(D, N, Z)", {"log_G": "lG"}),
        "`pfqn_ncld`, log G": Call(f"c = pfqn_ncld(D, N, Z, {_RATES})", {"log_G": "c.lG"}),
    },
    OCTAVE: {
        "`qncsmva`": Call(f"{_OUT}qncsmva(N, D', {_VISITS}, m, Z)", _X | _Q),
        "`qncsmvald`": Call(f"{_OUT}qncsmvald(N, D ./ min(1:N, m'), {_VISITS}, Z)", _X | _Q),
        "`qncsconv`, X": Call(_CONVOLUTION, _X),
        "`qncsconv`, Q": Call(_CONVOLUTION, _Q),
    },
}
SINGLE_SERVERS_ONLY = ("`pfqn_mva`", "`pfqn_ca`")


def outcome(solver, name, call, model):
    """The correct digits of the worst value; for a failure, in bold and with what went wrong."""
    demands, population, think, servers = model
    if servers != 1 and name.startswith(SINGLE_SERVERS_ONLY):
        return None
    try:
        answer = solver.call(call, *model, timeout=60)
    except SolverError as error:
        return f"**{str(error).partition(':')[0]}**"
    network = qn.closed(demands, population, think, servers=servers)
    report = qn.verify(network, answer.values, tolerance=TOLERANCE)
    if report.ok:
        return min(report.correct_digits, 16)
    remarks = [f"X = {X:.2f}" for X in answer.values.get("throughput", []) if math.isfinite(X)]
    remarks = remarks or sorted({value.problem for value in report.failures} - {"differs"})
    remarks += ["warns"] * answer.warned
    return f"**{report.correct_digits}**" + f" ({', '.join(remarks)})" * bool(remarks)


def exact_throughput(demands, population, think, servers):
    solution = qn.solve(qn.closed(demands, population, think, servers=servers))
    return qn.decimal(solution.throughput[0], 8)


def main():
    rows = [["exact X", "", *(exact_throughput(*model) for model in MODELS.values())]]
    for solver in installed():
        for name, call in CALLS[solver].items():
            cells = [outcome(solver, name, call, model) for model in MODELS.values()]
            rows.append([f"{solver.name} {solver.version}", name, *cells])
    print(markdown(["Solver", "Call", *MODELS], rows))


if __name__ == "__main__":
    main()
