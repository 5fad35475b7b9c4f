"""The record of writing one file: what its format would lose, and what it changes harmlessly."""

from gmpy2 import mpq

from exactqn.model.schema import place_of
from exactqn.runtime.errors import InputError
from exactqn.runtime.limits import current_limits, past_limit, size_text

_PLACES_SHOWN = 3


class Conversion:
    """The `notes` and `losses` so far. The file's times are `time_scale` times the model's."""

    def __init__(self, extension: str) -> None:
        self.format, self.time_scale, self.keeps_names = extension, mpq(1), True
        self.notes: dict[str, None] = {}
        self.losses: dict[str, dict[str, None]] = {}

    def note(self, change: str) -> None:
        self.notes[change] = None

    def lose(self, what: str, table: str = "", name: str = "") -> None:
        """Record something that the format cannot hold, at the class or station `name`."""
        places = self.losses.setdefault(what, {})
        if table:
            places[place_of(table, name)] = None

    def check(self) -> None:
        """Refuse with all the losses so far, if there are any."""
        if self.losses:
            lost = "; ".join(_at(what, list(places)) for what, places in self.losses.items())
            raise InputError(
                f"nothing was written, because .{self.format} cannot hold this model. "
                f"What would be lost: {lost}"
            )


def check_size(size: float) -> None:
    """Refuse a file that we could not read back, before it is built."""
    allowed = current_limits().file_size
    if size > allowed:
        cause = f"the file would have about {size_text(size)}, past {size_text(allowed)}"
        raise past_limit("file_size", cause, "write TOML or JSON")


def _at(what: str, places: list[str]) -> str:
    more = f" and {len(places) - _PLACES_SHOWN} more" if len(places) > _PLACES_SHOWN else ""
    return f"{what} (at {', '.join(places[:_PLACES_SHOWN])}{more})" if places else what
