import pytest

from flexetas.studies import check_parameters

DEFAULTS = 'days = 400  # of training\nratios = [1, 2]\nstudy = "chile-a"\nscale = 2 * days'


def notice(capsys, *cells):
    namespace = {"In": ["", *cells]}
    exec("\n".join(cells), namespace)
    check_parameters(namespace)
    return capsys.readouterr().out


def test_a_rerun_names_what_changed_and_nothing_else(capsys):
    text = notice(capsys, DEFAULTS, '# Parameters\nratios = [1, 3]\ndays = 400.0\nstudy = "x"')
    assert "ratios is [1, 3], not [1, 2]; study is 'x', not 'chile-a'." in text
    assert "days" not in text


@pytest.mark.parametrize(
    "cells",
    [
        [DEFAULTS],
        [DEFAULTS, "# Parameters\ndays = 400"],
        [DEFAULTS + "\nout = None", "# Parameters\ndays = 9"],
    ],
    ids=["not a rerun", "the same values", "a report"],
)
def test_no_notice_where_the_prose_holds(capsys, cells):
    assert notice(capsys, *cells) == ""
