import numpy as np
import pytest
from gnuradio import pacd
from scipy.integrate import trapezoid


def test_the_tunnel_of_berrous_code_opens_between_the_shannon_limit_and_his_result():
    closed, opened = (pacd.exit_chart(pacd.berrou_code(), ebn0_db, bits=1 << 16) for ebn0_db in (0.4, 0.7))
    assert not closed.is_open
    assert closed.trajectory[-1] < 0.5
    assert opened.is_open
    assert opened.trajectory[-1] > 0.95


def test_the_area_under_the_curve_follows_from_the_capacity():
    """Ashikhmin, Kramer and ten Brink's area property: exact for erasures, and close for Gaussian priors."""
    chart = pacd.exit_chart(pacd.lte_turbo_code(), -3, bits=1 << 15)
    capacity = 0.2044  # Of BPSK at Es/N0 = -7.77 dB.
    area = trapezoid(chart.information_out, chart.information_in)
    assert area == pytest.approx(capacity / (1 - capacity), abs=0.02)


def test_max_log_tells_less_than_log_map_and_both_can_be_drawn(tmp_path):
    exact, max_log = (
        pacd.exit_chart(pacd.TurboCode((0o7, 0o5)), 0, name, bits=1 << 14) for name in ("log-map", "max-log")
    )
    assert np.mean(exact.information_out - max_log.information_out) > 0.002
    figure = pacd.plot_exit_charts([exact, max_log], tmp_path / "exit.svg")
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), exact.information_out)
    assert (tmp_path / "exit.svg").stat().st_size > 0


def test_sova_is_refused_rather_than_flattered():
    with pytest.raises(pacd.InputError, match="SOVA"):
        pacd.exit_chart(pacd.TurboCode(), 0, "sova")
