import exactqn as qn
from exactqn.cli.options import Option, plots, takes_model
from exactqn.cli.output import prints_result
from exactqn.cli.progress import progress_bar
from exactqn.cli.studies import loaded, study_options


@prints_result()
@takes_model
@plots
@study_options(several=False)
def command(network: qn.Network, algorithm: str, **options: Option) -> qn.Stability:
    """Run an algorithm in finite precision, and see where it loses its digits.

    \b
    Example:
      exactqn stability shop.toml --population 90,45,15 --algorithm mom --plot digits.png
    """
    with loaded([algorithm]) as (chosen,), progress_bar("Running") as progress:
        return qn.stability(network, chosen, progress=progress, **options)
