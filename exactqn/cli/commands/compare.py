from collections.abc import Sequence

import exactqn as qn
from exactqn.cli.options import Option, plots, takes_model
from exactqn.cli.output import prints_result
from exactqn.cli.progress import progress_bar
from exactqn.cli.studies import loaded, study_options


@prints_result()
@takes_model
@plots
@study_options(several=True)
def command(network: qn.Network, algorithm: Sequence[str], **options: Option) -> qn.Comparison:
    """Run several algorithms in several precisions, into one table and one figure.

    Repeat --algorithm, --bits, --arithmetic and --rounding as needed.

    \b
    Example:
      exactqn compare shop.toml --population 20,10,5 --algorithm mom --algorithm mva --bits 24
    """
    with loaded(algorithm) as algorithms, progress_bar("Running") as progress:
        return qn.compare(network, algorithms, progress=progress, **options)
