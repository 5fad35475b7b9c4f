"""The recursion of the minor basis on GMP integers, step by step or as a product tree."""

from gmpy2 import mpz

from exactqn.methods.minor_basis.arrangement import Arrangement
from exactqn.methods.minor_basis.path_costs import prefers_tree
from exactqn.methods.minor_basis.product_tree import StepMatrices, apply_steps
from exactqn.methods.minor_basis.sparse_state import SparseRecursion
from exactqn.methods.minor_basis.stepwise import Stepper
from exactqn.methods.minor_basis.tie_basis import TieBasis
from exactqn.methods.minor_basis.traversal import Leg
from exactqn.numbers.arithmetic import INTEGERS
from exactqn.runtime.run import Progress


class IntegerRecursion(SparseRecursion[mpz]):
    """The scaled recursion. Each leg takes the cheaper path, unless `use_tree` forces one."""

    def __init__(self, arrangement: Arrangement, use_tree: bool | None = None) -> None:
        super().__init__(arrangement, INTEGERS)
        self.use_tree = use_tree
        self._steppers: dict[tuple[int, int], Stepper] = {}

    def advanced(self, state: list[mpz], leg: Leg, progress: Progress) -> list[mpz]:
        if not leg.count:
            return state
        arrangement, stepper = self.arrangement, self.stepper(leg)
        steps, rescale = leg.steps(arrangement), arrangement.rescales(leg.form)
        use_tree, minors = self.use_tree, self.minors[leg.rank].values
        if use_tree is None:
            use_tree = prefers_tree(arrangement, leg, stepper.rules, minors, state)
        if use_tree:
            steps = self.doubtful_steps(leg)
        state = state.copy()
        for done, n in enumerate(steps, 1):
            level = leg.level + leg.count - done
            stepper.step(state, n, rescale, level, arrangement.reach(leg.form, level))
            if not done % 16 or len(state) > 100:
                progress(done / leg.count)
        if len(steps) == leg.count:
            return state
        matrices = StepMatrices(stepper.rules, stepper.weights, arrangement.unit, rescale)
        rest = leg.after(len(steps)).steps(arrangement)
        return apply_steps(state, matrices, rest, leg.progress_after(len(steps), progress))

    def doubtful_steps(self, leg: Leg) -> range:
        """List the first steps, in which negative copies could make a tie singular."""
        steps = leg.steps(self.arrangement)
        if not steps or not self.rules(leg.rank, leg.form).ties:
            return steps[:0]
        weights = enumerate(self.arrangement.weights(leg.start))
        negative = sum(weight for form, weight in weights if weight < 0 and form != leg.form)
        return range(steps.start, min(steps.stop, 1 - negative), steps.step)

    def stepper(self, leg: Leg) -> Stepper:
        """Return a leg's stepper: the form's last one, while the other exponents stay the same."""
        weights = list(self.arrangement.weights(leg.start))
        weights[leg.form] = 0
        last = self._steppers.get(key := (leg.rank, leg.form))
        if last is None or last.weights != weights:
            rules = self.rules(*key)
            basis = last.basis if last else TieBasis(self.minors[leg.rank], rules)
            self._steppers[key] = Stepper(rules, basis, weights, self.arrangement.unit)
        return self._steppers[key]
