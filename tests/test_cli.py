import json
import os
import subprocess
import sys

import pytest
from reference import ROOT

import ssalt
from ssalt._cli import main

BULBS = str(ROOT / "examples" / "bulbs.csv")


def run_json(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment, check=False
    )


def test_fit(capsys, bulbs, tmp_path):
    options = [
        "--beta",
        "iterated",
        "--use-stress",
        "2",
        "--mission-time",
        "50",
        "--save",
        f"{tmp_path}/f.json",
        "--report",
        f"{tmp_path}/r.html",
    ]
    result, fit = run_json(capsys, "fit", BULBS, *options), ssalt.fit(bulbs, "iterated")
    assert [result[key] for key in ("beta", "coef", "se", "theta")] == [
        fit.beta,
        fit.coef.tolist(),
        fit.se.tolist(),
        fit.theta.tolist(),
    ]
    assert result["life"]["estimate"][3] == fit.reliability(50, 2).value
    assert result["stress_effect"]["pvalue"] == [fit.z_test([0, 1]).pvalue]
    assert ssalt.load(tmp_path / "f.json") == fit
    assert "B10 life" in (tmp_path / "r.html").read_text()


def test_several_stresses_and_exact_times(capsys, tmp_path):
    chambers = str(ROOT / "examples" / "chambers.csv")
    result = run_json(
        capsys,
        "fit",
        chambers,
        "--distribution",
        "weibull",
        "--relation",
        "arrhenius-celsius,power",
        "--use-stress",
        "55,5",
    )
    fit = ssalt.fit(ssalt.read(chambers), distribution="weibull", relation=["arrhenius-celsius", "power"])
    assert result["life"]["estimate"][0] == fit.mean_life([55, 5]).value
    assert "theta2 is the slope of voltage" in fit.summary()
    (tmp_path / "times.csv").write_text("Dauer\n3\n10\n12\n13\n19\n")
    design = ["--stress", "1,2", "--change-times", "10", "--inspections", "10,20"]
    result = run_json(capsys, "fit", str(tmp_path / "times.csv"), *design, "--units", "9", "--column", "time=Dauer")
    assert result["counts"]["observed"] == [2, 3, 4]


def test_compare_and_plan(capsys, bulbs):
    assert run_json(capsys, "compare", BULBS)["aic"] == ssalt.compare_distributions(bulbs).aic.tolist()
    design = ["--stress", "2.25,2.44", "--inspections", "25,50,96,110,120,140"]
    result = run_json(
        capsys, "plan", *design, "--theta", "5e-8,5.3", "--units", "64", "--use-stress", "2", "--precision", "2"
    )
    assert result["units_needed"] == ssalt.plan(bulbs.design, [5e-8, 5.3], 64, 2, precision=2).units_needed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "absent\n.csv"], "cannot read"),
        (["fit", BULBS, "--beta", "-1"], "beta"),
        (["fit", BULBS, "--beta", "best"], "best"),
        (["fit", BULBS, "--distribution", "normal"], "normal"),
        (["fit", BULBS, "--units", "3"], "units"),
        (["fit", BULBS, "--report", BULBS], "overwrite"),
        (["fit", BULBS, "--report", f"{BULBS}/r.html"], "cannot write"),
        (["fit", BULBS, "--column", "time"], "ROLE=NAME"),
        (["r", "absent.R"], "absent.R"),
        ([], "required"),
    ],
)
def test_bad_input_is_one_line_and_status_2(capsys, arguments, words):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_importing_and_fitting_load_nothing_heavy():
    loaded = python(
        f"import sys, ssalt._cli; ssalt._cli.main(['fit', {BULBS!r}]); sys.exit(str([*sys.modules]))"
    ).stderr
    assert "'numpy'" in loaded
    assert not [name for name in ("scipy", "pandas", "matplotlib", "rpy2", "distributed") if repr(name) in loaded]


def test_the_back_end_falls_back_and_can_be_chosen():
    show = "import ssalt; ssalt.fit(ssalt.datasets.light_bulbs()); print(ssalt.get_backend())"
    without_core = "import sys; sys.modules['ssalt._backends._core'] = None; " + show
    assert python(without_core, SSALT_BACKEND="").stdout == "cython\n"
    assert python(show, SSALT_BACKEND="numpy").stdout == "numpy\n"
    assert "cpp back end is not in this installation" in python(without_core, SSALT_BACKEND="cpp").stderr


def test_a_missing_extra_names_its_command(monkeypatch, bulbs):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ssalt.MissingDependencyError, match="pip install 'pandas'"):
        bulbs.to_frame()
