import numpy as np
import pytest

from vispera.core.errors import VisperaError
from vispera.core.fingerprint import fingerprint
from vispera.core.notices import Notice, texts, worst_first
from vispera.core.registry import Registry


def test_a_text_told_twice_keeps_its_higher_severity():
    late, down = Notice.warning("meters", "Late."), Notice.warning("OMIE", "Down.")
    failed = Notice.failure("OMIE", "Down.")
    assert worst_first([late, down, failed]) == [failed, late]
    assert texts([Notice.info("bid", "As usual."), late]) == ["Late."]


def test_a_fingerprint_tells_values_and_their_arrangement_apart():
    values = np.array([1.0, np.nan, 3.0, 4.0])
    assert fingerprint(values) == fingerprint(np.array([1.0, -np.nan, 3.0, 4.0]))
    assert len({fingerprint(values), fingerprint(values + 1), fingerprint(values.reshape(2, 2))}) == 3
    assert fingerprint("ab", "c") != fingerprint("a", "bc")


def test_a_registry_forgives_spelling_and_suggests_a_name():
    registry = Registry("function", {"square-root": "math:sqrt", "absent": "no_such_module:name"})
    assert registry[registry.checked_name(" Square_Root")](9) == 3
    with pytest.raises(VisperaError, match="did you mean 'square-root'"):
        registry.checked_name("square-rot")
