import numpy as np
import pytest

from flexetas.book.lessons import hawkes_intensity, numbered_events, probability_matrix, six_events


def test_a_probability_is_printed_at_its_event_s_row_and_its_source_s_column():
    ax = probability_matrix(np.array([[1, 0], [0.25, 0.75]]))
    printed = {text.get_position(): text.get_text() for text in ax.texts}
    assert printed == {(0, 0): "1.00", (0, 1): "0.25", (1, 1): "0.75"}


def test_the_six_events_are_numbered_in_time_order_inside_the_map():
    time, x, y, magnitude = six_events()
    assert (np.diff(time) > 0).all()
    ax = numbered_events(x, y, magnitude)
    assert [text.get_text() for text in ax.texts] == list("123456")
    assert all(ax.viewLim.contains(*text.get_position()) for text in ax.texts)


def test_the_hawkes_intensity_jumps_at_each_event():
    t, intensity = hawkes_intensity([1, 3], background=0.5).lines[0].get_data()
    assert intensity[t <= 1] == pytest.approx(0.5)
    assert intensity.max() == pytest.approx(1.5 + np.exp(-2))
