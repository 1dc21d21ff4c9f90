import copy
import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.language.stored import revived, with_templates
from engine.language.translator import Translator
from engine.message import completed, joined, msg, plain
from engine.report import InputError

SAY = Translator("id")


@settings(max_examples=50, derandomize=True)
@given(st.text(), st.floats(), st.integers())
def test_the_english_is_what_python_would_format(name, value, count):
    template = "{name} is {value:,.2f} in {count:,} of {name}'s rows"
    arguments = {"name": name, "value": np.float64(value), "count": count}
    assert msg(template, **arguments) == template.format(**arguments)


@pytest.mark.parametrize(
    "way",
    [
        lambda message: pickle.loads(pickle.dumps(message)),
        lambda message: str(pickle.loads(pickle.dumps(InputError(message)))),
        copy.deepcopy,
        lambda message: "" + message * True + message * False,
        lambda message: joined("; ", [message]),
        lambda message: msg("{error}", error=InputError(message)),
    ],
)
def test_a_message_survives(way):
    assert SAY(way(msg("Regime {number}", number=2))) == "Rezim 2"


def test_an_argument_can_be_filled_in_later_and_a_name_can_be_kept_in_english():
    assert SAY(completed(msg("Regime {number}"), number=2)) == "Rezim 2"
    assert SAY(plain(msg("Mean"))) == "Mean"


def _read(stored):
    return json.loads(json.dumps(stored), object_hook=revived)


def test_a_stored_template_is_only_data():
    template = "{a.__class__} {a[0]} {a!r} {a:>999999999} {missing} {"
    message = _read({"$message": template, "arguments": {"a": "x"}})
    assert message == SAY(message) == "{a.__class__} {a[0]} {a!r} x {missing} {"


def test_a_users_name_may_look_like_the_stored_form():
    data = {"ranges": {"$message": "x", "$pairs": [1]}}
    assert _read(with_templates(data)) == data


def _swelling(depth):
    return {"$message": "{a}" * 100, "arguments": {"a": _swelling(depth - 1)}} if depth else "x"


@pytest.mark.parametrize(
    "stored",
    [
        {"$message": 1},
        {"$message": "{a}", "arguments": {"a": [1]}},
        {"$message": "a", "plural": ["b", "c"]},
        {"$cut": "no such cut", "arguments": {"text": "a"}},
        _swelling(9),
    ],
)
def test_a_damaged_message_is_refused(stored):
    with pytest.raises((ValueError, KeyError)):
        _read(stored)
