import exactqn as qn
from exactqn.cli.options import ModelFile, Population, opened
from exactqn.cli.output import prints_result
from exactqn.cli.progress import progress_bar
from exactqn.report.result import Result


@prints_result()
def command(model: ModelFile, population: Population = None) -> Result:
    """Differentiate each throughput and queue length by each demand, exactly.

    \b
    Example:
      exactqn sensitivity shop.toml --population 90,45,15
    """
    with opened(model, population) as network, progress_bar("Solving") as progress:
        return qn.sensitivity(network, progress=progress)
