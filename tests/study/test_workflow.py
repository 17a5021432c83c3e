"""`remu init` and `remu check`, templates, kept folders and warm starts. None needs Ray."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from problems import PINENE
from scipy.optimize import curve_fit
from studies import command, edit, run_here

import remu_dist as remu
from remu_dist.errors import InputError
from remu_dist.simulation.evaluate import evaluate
from remu_dist.simulation.kept import folder_of
from remu_dist.simulation.templates import render_file
from remu_dist.study.load import load_study


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert command("init", tmp_path / "é a").exit_code == 0
    return tmp_path / "é a" / "study.toml"


@pytest.fixture
def template(study):
    return study.parent / "remu-example/input.txt.j2"


def cooling(minutes, rate, room):
    return room + (90 - room) * np.exp(-rate * minutes)


def measurements(study):
    return np.loadtxt(study.parent / "remu-example/observed.csv", delimiter=",", skiprows=2).T


def test_the_starter_runs_as_it_stands_and_keeps_only_the_best_folder(study):
    fit = run_here(study)
    best, covariance = curve_fit(cooling, *measurements(study), [0.1, 15])
    np.testing.assert_allclose(fit.x, best, rtol=1e-3)
    np.testing.assert_allclose(fit.stderr, np.sqrt(covariance.diagonal()), rtol=1e-2)
    (folder,) = (study.parent / "runs/study/work").iterdir()
    assert (folder / "input.txt").read_text().split()[0] == repr(float(fit.x[0]))
    assert f"Its files: {folder}" in command("status", study.parent / "runs/study").stdout


def test_init_overwrites_nothing(study, template):
    study.write_text("mine")
    template.write_text("mine too")
    assert command("init", study).exit_code == 2
    assert command("init", study.with_name("other.toml")).exit_code == 0
    assert (study.read_text(), template.read_text()) == ("mine", "mine too")


def test_every_suggestion_in_the_starter_is_a_real_key(study):
    text = study.read_text()
    suggestions = re.findall(r"^# (\w+) = ", text, re.MULTILINE)
    assert len(suggestions) > 12
    for key in suggestions:
        study.write_text(
            re.sub(rf"^{key} = .*\n", "", text, flags=re.M).replace(f"# {key} =", f"{key} =")
        )
        try:
            load_study(study, {})
        except InputError as error:
            assert not re.search("unknown name|TOML", str(error))  # noqa: PT017


def test_check_shows_inputs_match_misfit_and_time_and_makes_no_store(study):
    answer, (minutes, celsius) = command("check", study), measurements(study)
    misfit = float(re.search(r"Misfit at the start: sum of squares ([\d.]+)", answer.stdout)[1])
    assert misfit == pytest.approx(np.sum((cooling(minutes, 0.1, 15) - celsius) ** 2), rel=1e-3)
    for part in ("| 0.1  cooling rate", "interpolated on minutes", "Time taken: ", " 76.4048 "):
        assert part in answer.stdout
    assert answer.exit_code == 0
    assert not (study.parent / "runs").exists()


def test_check_of_a_failing_simulation(study, template, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    template.write_text("fast {{ rate }}\n{{ room }}\n")
    answer = command("check", study)
    assert answer.exit_code == 1
    assert "| fast 0.1" in answer.stdout
    assert re.search(r"exit code 1.*ValueError.*Kept folder", answer.stderr, re.DOTALL)


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_as_editors_save_it(study, codec):
    text = study.read_text().replace("max_evals = 200", "max_evals\u00a0= 77  # Größe")
    study.write_bytes(text.replace("\n", "\r\n").encode(codec))
    assert load_study(study, {}).definition.problem.budget == 77


@pytest.mark.parametrize("codec", ["utf-8", "utf-16", "utf-16-be", "cp1252", "cp1250"])
@pytest.mark.parametrize("ends", [("\n", "\n"), ("\r\n", "\r\n"), ("\r", "\r"), ("\r\n", "\n")])
def test_templates_keep_their_encoding_their_line_ends_and_every_digit(codec, ends):
    source = '°C {{ k }}%s{{ "%%12.5e"|format(k) }}%s' % ends  # noqa: UP031
    expected = "°C 0.30000000000000004{} 3.00000e-01{}".format(*ends)
    assert render_file(source.encode(codec), {"k": 0.1 + 0.2}) == expected.encode(codec)


def test_a_template_loses_the_mark_that_notepad_gave_it():
    assert render_file("{{ k }}".encode("utf-8-sig"), {"k": 1.5}) == b"1.5"


@pytest.mark.parametrize(
    ("spelling", "digits", "status"),
    [("%.3e", 4, "rounded"), ("%.2f", 2, "rounded"), ("%12.5e", 6, "converged")],
)
def test_points_that_render_alike(study, template, spelling, digits, status):
    edit(template, "{{ rate }}", f'{{{{ "{spelling}"|format(rate) }}}}')
    edit(study, "start = 0.1,", "start = 0.234567,")
    (warning,) = load_study(study, {}).warnings
    assert f"rate reaches the simulation with only about {digits} digits" in warning
    fit = run_here(study)
    assert (fit.status, fit.success) == (status, status == "converged")
    assert remu.load(study.parent / "runs/study").status == status
    assert run_here(study).nfev == fit.nfev
    assert not fit.success or fit.fun == pytest.approx(1.093324, rel=1e-5)


def test_a_parameter_that_never_reaches_the_simulation(study):
    edit(study, "[observations] ", "lid = { start = 0 }\n[observations] ")
    assert "Warning: lid changes no template" in command("check", study).stderr


@pytest.mark.parametrize(("keep", "count"), [("failed", 0), ("best", 1), ("all", 3)])
def test_which_folders_are_kept(study, keep, count):
    edit(study, '# keep = "all"', f'keep = "{keep}"')
    (store := study.parent / "runs/study").mkdir(parents=True)
    simulation = load_study(study, {}).simulation
    for rate in (0.1, 0.05, 0.2):
        simulation(np.array([rate, 20]))
    failed = evaluate(simulation, np.array([-1e3, 20]), "here", None)
    kept = list((store / "work").iterdir())
    assert (len(kept), sum(failed.error.endswith(str(each)) for each in kept)) == (count + 1, 1)
    assert bool(folder_of(store, {"rate": 0.05, "room": 20})) == bool(count)


def test_priors_and_a_loss_reach_the_problem(study):
    edit(study, "upper = 50 }", "prior = { mean = 17, sigma = 1e-3 } }")
    edit(study, "# loss =", "loss =")
    assert "with the loss and priors" in command("check", study).stdout
    fit = run_here(study)
    assert (fit.x[1], fit.stderr[1]) == pytest.approx((17, 1e-3), rel=1e-3)


@pytest.mark.parametrize("source", ["first", "first.csv"])
def test_a_warm_start(study, source):
    first = run_here(study, store=study.with_name("first"), max_evals=12)
    command("export", study.with_name("first"), "--out", study.with_name("first.csv"))
    edit(study, '# history = "runs/earlier"', f'history = "{source}"')
    fit = run_here(study, max_evals=2)
    assert list(fit.history.kind[:12]) == ["given"] * 12
    assert (fit.nfev, list(fit.history.value[:12])) == (2, list(first.history.value))


def test_a_store_of_other_observations_is_no_warm_start(study):
    run_here(study, store=study.with_name("first"), max_evals=1)
    edit(study, '# history = "runs/earlier"', 'history = "first"')
    edit(study.parent / "remu-example/observed.csv", "84.1", "84")
    with pytest.raises(InputError, match=r"had another file remu-example/observed.csv"):
        load_study(study, {})
    assert len(load_study(study, {"force": True}).given) == 1


def test_hymod_reaches_the_least_rmse(tmp_path, monkeypatch):
    pytest.importorskip("spotpy", reason='it needs pip install ".[examples]"')
    monkeypatch.setattr(sys, "path", list(sys.path))
    fit = run_here(PINENE.with_name("hymod") / "study.toml", store=tmp_path)
    assert np.sqrt(np.mean(fit.residuals**2)) == pytest.approx(7.5049, abs=1e-4)
    assert (len(fit.residuals), fit.success, fit.flags) == (1461, True, {"bexp": "on a bound"})
    assert fit.nfev < 100


def shell_study(folder, script):
    (folder / "s.toml").write_text(
        f"simulation = {{ command = ['sh', '-c', '{script}'], output = 'out' }}\n"
        "parameters.k.start = 1\n"
    )
    return folder / "s.toml"


def test_four_copies_at_once_may_use_the_same_file_names(tmp_path):
    path = shell_study(tmp_path, "echo {{ k }} > in; sleep 0.3; cat in >> out")
    simulation = load_study(path, {}).simulation
    with ThreadPoolExecutor(4) as pool:
        outputs = list(pool.map(simulation, np.arange(4.0)[:, None]))
    assert np.array_equal(outputs, [[0], [1], [2], [3]])


def test_quick_evaluations_set_no_limit_on_a_slow_one(tmp_path):
    log = tmp_path / "log"
    script = f"echo >> {log}; [ $(wc -l < {log}) = 6 ] && sleep 5; echo {{{{ k }}}} > out"
    history = run_here(shell_study(tmp_path, script), max_evals=7).history
    assert list(history.status) == ["ok"] * 7
    assert (history.finished - history.started)[5] >= 5


def test_a_study_may_name_a_class_that_reads_its_data_once(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "target").write_text("7")
    (tmp_path / "costly.py").write_text(
        "import pathlib\n"
        "class Model:\n"
        "    def __init__(self):\n"
        "        self.target = float(pathlib.Path('target').rename('used').read_text())\n"
        "    def __call__(self, p):\n"
        "        return (p['k'] - self.target) ** 2\n"
    )
    (path := tmp_path / "s.toml").write_text(
        "simulation.function = 'costly.py:Model'\nparameters.k.start = 1\nrun.tol = 1e-6"
    )
    assert run_here(path).x == pytest.approx([7])
    answer = command("check", path)
    assert (answer.exit_code, "set-up failed: FileNotFoundError" in answer.stderr) == (1, True)


def test_of_equal_values_the_kept_folder_is_the_results(tmp_path):
    fit = run_here(shell_study(tmp_path, "echo 5 > out; : {{ k }}"), max_evals=12)
    assert fit.nfev >= 5
    assert [folder_of(tmp_path / "runs/s", fit.parameters)] == list(tmp_path.glob("runs/s/work/*"))


@pytest.mark.parametrize(("old", "key"), [("minutes,", "simulated_key"), (",celsius", "columns")])
def test_a_column_of_another_name_points_to_the_key_that_maps_it(study, old, key):
    edit(study.parent / "remu-example/cooling.py", old, old.replace("s", "z"))
    assert f"set observations.{key}" in command("check", study).stderr
