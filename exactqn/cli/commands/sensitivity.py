import exactqn as qn
from exactqn.cli.options import takes_model
from exactqn.cli.output import prints_result
from exactqn.cli.progress import progress_bar
from exactqn.report.result import Result


@prints_result()
@takes_model
def command(network: qn.Network) -> Result:
    """Differentiate each throughput and queue length by each demand, exactly.

    \b
    Example:
      exactqn sensitivity shop.toml --population 90,45,15
    """
    with progress_bar("Solving") as progress:
        return qn.sensitivity(network, progress=progress)
