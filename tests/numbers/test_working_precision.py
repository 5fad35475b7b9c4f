from threading import Thread

import pytest
from flint import ctx

from exactqn.numbers.balls import precision_with_pauses, working_bits, working_precision


def is_free():
    def work():
        with working_precision(17):
            pass

    thread = Thread(target=work, daemon=True)
    thread.start()
    thread.join(10)
    return not thread.is_alive()


def test_a_pause_lets_other_threads_in_and_an_error_leaves_nothing_held():
    before = ctx.prec
    with precision_with_pauses(200) as pause:
        with pause():
            assert (is_free(), ctx.prec) == (True, before)
        assert working_bits() == 200
    with pytest.raises(KeyError), precision_with_pauses(200) as pause, pause():
        raise KeyError
    assert (is_free(), ctx.prec) == (True, before)
