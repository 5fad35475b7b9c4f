"""The ties that determine all others, and their matrix L in block triangular form.

Rule O holds for every form through a tie's point, and not only for the one that steps. These are
the relations of the Orlik–Solomon algebra, whose basis is the entries with no broken circuit.
Only those are unknowns. On them L is sparser, and its strong components are small.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from gmpy2 import mpz

from exactqn.methods.minor_basis.rules import Minors, Rules, TieRow, forms_through
from exactqn.model.components import strong_components

# The rows of a matrix, as (column, value).
Sparse: TypeAlias = tuple[tuple[tuple[int, int], ...], ...]
# A whole coefficient for each of some entries of the state.
Combination: TypeAlias = dict[int, int]


class TieBlock(NamedTuple):
    """Rows of L: `matrix` among themselves, and `outside` on the entries of earlier blocks."""

    ties: list[TieRow]
    matrix: Sparse
    outside: list[Combination]


class TieBasis:
    """A basis of a step's ties. `relations` gives each other tie as a sum of ± earlier ones."""

    def __init__(self, minors: Minors[mpz], rules: Rules[mpz]) -> None:
        self.ties = rules.ties
        self.relations: list[tuple[int, Combination]] = []
        masks = list(minors.position) if self.ties else []
        by_point: defaultdict[int, dict[int, TieRow]] = defaultdict(dict)
        for group in rules.tie_groups():  # The ties of a group lie at one point.
            point = forms_through(minors, masks[group[0].entry])
            by_point[point].update((masks[tie.entry], tie) for tie in group)
        self._points = [_TiePoint(ties, self.relations) for ties in by_point.values()]

    def blocks(self, weights: Sequence[int]) -> list[TieBlock]:
        """List the diagonal blocks of L, each after those that it draws on."""
        blocks = []
        for point in self._points:
            rows = point.rows(weights)
            for entries in strong_components(rows):
                place = {entry: i for i, entry in enumerate(entries)}
                own = [rows[entry].items() for entry in entries]
                matrix = tuple(tuple((place[e], v) for e, v in row if e in place) for row in own)
                outside = [{e: v for e, v in row if e not in place} for row in own]
                ties = [point.basis[entry][1] for entry in entries]
                blocks.append(TieBlock(ties, matrix, outside))
        return blocks


class _TiePoint:
    """The ties at one point, by their masks. `spans` writes each in the basis."""

    def __init__(self, ties: dict[int, TieRow], relations: list[tuple[int, Combination]]) -> None:
        members = {mask: _members(mask) for mask in ties}
        # The commonest forms first: that order was found to leave the smallest blocks.
        counts = Counter(form for forms in members.values() for form in forms)
        self.forms = [form for form, _ in counts.most_common()]
        value = {form: 1 << place for place, form in enumerate(self.forms)}
        self.basis: dict[int, tuple[int, TieRow]] = {}
        self.spans: dict[int, Combination] = {}
        for mask in sorted(ties, key=lambda mask: sum(map(value.__getitem__, members[mask]))):
            entry, earlier = ties[mask].entry, self._relation(mask, ties)
            if earlier:
                relations.append((entry, {ties[other].entry: sign for other, sign in earlier}))
                self.spans[mask] = _combined((sign, self.spans[other]) for other, sign in earlier)
            else:
                self.basis[entry], self.spans[mask] = (mask, ties[mask]), {entry: 1}

    def _relation(self, mask: int, ties: dict[int, TieRow]) -> list[tuple[int, int]]:
        """Find rule O for a form that comes before all those whose place it can take."""
        before: list[int] = []
        for form in self.forms:
            bit = 1 << form
            if mask & bit:
                before.append(bit)
            elif not any(mask ^ other | bit in ties for other in before):
                lines = ((mask ^ 1 << old, old) for old in _members(mask))
                return [
                    (line | bit, _sign(line, old) * _sign(line, form))
                    for line, old in lines
                    if line | bit in ties
                ]
        return []

    def rows(self, weights: Sequence[int]) -> dict[int, Combination]:
        """Build L on the basis.

        A row sums, for each form of the tie that the stepping form can replace, the weighted
        ties with another form in its place. Over all of the tie's forms that would be the tie
        times the weight of the point, so the other forms serve as well where they are fewer.
        """
        sums: dict[int, Combination] = {}
        rows, whole = {}, sum(weights[form] for form in self.forms)
        for entry, (mask, tie) in self.basis.items():
            circuit = [form for _, _, form in tie.neighbours]
            forms, side, terms = circuit, 1, []
            if 2 * len(circuit) > mask.bit_count():
                forms, side = [form for form in _members(mask) if form not in circuit], -1
                terms.append((whole, self.spans[mask]))
            for form in forms:
                line = mask ^ 1 << form
                if line not in sums:
                    sums[line] = _combined(
                        (_sign(line, new) * weights[new], self.spans[line | 1 << new])
                        for new in self.forms
                        if line | 1 << new in self.spans
                    )
                terms.append((side * _sign(line, form), sums[line]))
            rows[entry] = _combined(terms)
        return rows


def _members(mask: int) -> list[int]:
    return [form for form in range(mask.bit_length()) if mask >> form & 1]


def _sign(mask: int, form: int) -> int:
    """Return the sign of moving a form in from the end."""
    return -1 if (mask >> form).bit_count() & 1 else 1


def _combined(terms: Iterable[tuple[int, Combination]]) -> Combination:
    total: Combination = {}
    for factor, combination in terms:
        for entry, coefficient in combination.items():
            total[entry] = total.get(entry, 0) + factor * coefficient
    return {entry: coefficient for entry, coefficient in total.items() if coefficient}
