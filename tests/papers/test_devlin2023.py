import runpy

import pytest


def test_the_bundled_set_gives_every_printed_value_and_standard_error(example):
    (table,) = example("devlin2023").compare(None)
    assert table["states compared"]["ours"] == 242
    assert table["largest gap in a value"]["ours"] == 0
    # The bundled covariance is the printed one, which has three figures.
    assert table["largest gap in an SE"]["ours"] < 7e-6


def test_the_refit_gives_the_covariance_and_errors_to_the_last_printed_digit(example, mvh_file):
    _, covariance, states = example("devlin2023").compare(mvh_file)
    assert covariance["distinct entries compared"]["ours"] == 12 * 13 // 2
    assert covariance["largest relative gap"]["ours"] < 5e-3
    assert states["states compared"]["ours"] == 242
    assert states["largest gap in an SE"]["ours"] < 5e-7
    assert states["least SE"] == pytest.approx({"paper": 0.008171, "ours": 0.008171}, abs=5e-7)
    assert states["greatest SE"] == pytest.approx({"paper": 0.012203, "ours": 0.012203}, abs=5e-7)


def test_the_script_takes_the_path_and_prints_its_tables(example, mvh_file, monkeypatch, capsys):
    devlin = example("devlin2023")
    monkeypatch.setattr("sys.argv", [devlin.__file__, str(mvh_file)])
    runpy.run_path(devlin.__file__, run_name="__main__")
    output = capsys.readouterr().out
    assert output == "".join(f"{table}\n" for table in devlin.compare(mvh_file))
    assert "| 33333, value           | -0.594   | -0.5922 " in output
