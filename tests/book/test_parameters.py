"""A chapter checks its parameters first, and leaves out the prose that they make false."""

import warnings

import pytest

import flexetas as fx
from flexetas import book
from flexetas.book import reruns

DEFAULTS = {"days": 400, "ratios": [1, 2], "study": "chile-a", "validated": ["tonga"], "seed": 0}


@pytest.fixture
def start(monkeypatch):
    monkeypatch.setattr(reruns, "default_parameters", lambda _: DEFAULTS)

    def started(**given):
        namespace = DEFAULTS | given
        with warnings.catch_warnings():
            book.start("any", namespace, days=book.number(99, whole=True))
        return namespace

    return started


def test_one_value_or_text_with_commas_serves_for_a_list(start):
    namespace = start(ratios=2, validated="japan-a")
    assert (namespace["ratios"], namespace["validated"]) == ([2], ["japan-a"])
    assert start(ratios="1, 2.5")["ratios"] == [1, 2.5]


@pytest.mark.parametrize(
    "given",
    [{"days": 10}, {"ratios": "two"}, {"ratios": []}, {"seed": -1}, {"validated": ["tongo"]}],
    ids=str,
)
def test_a_bad_value_is_refused(start, given):
    with pytest.raises(fx.InputError, match=f"{next(iter(given))}|Did you mean 'tonga'"):
        start(**given)


def test_prose_is_left_out_only_if_what_it_rests_on_has_changed(start, capsys):
    start(study="tonga", days=400.0)
    book.say("Always.")
    book.say("Simulated.", if_default="days seed")
    book.say("Chile.", if_default="study")
    book.say("Everything.", if_default=True)
    said = capsys.readouterr().out
    assert "Always." in said and "Simulated." in said
    assert "Chile." not in said and "Everything." not in said
