import pytest

import maltgrid
from maltgrid import _sample
from maltgrid._wording import SAMPLE_ARGUMENTS, reword


@pytest.mark.parametrize(
    "message, expected",
    [
        ("--draws 5000 is more than --max-draws 200", "draws=5000 is more than max_draws=200"),
        ("Try --family student, or use --refine on.", 'Try family="student", or use refine="on".'),
        ("--link names probit, and --family needs one", "`link` names probit, and `family` needs one"),
        ("as in --formula 'y ~ x + (1 | g)'. Give --data FILE", "as in formula='y ~ x + (1 | g)'. Give `data`"),
        ("Lengthen the run with resume --draws N, or not", "Lengthen the run with resume(draws=N), or not"),
        ("Change the values in --init /tmp/a/init-1.json, or", "Change the values in `init`, or"),
        ("and --family logistic, linear, beta or ordinal", "and `family`, one of logistic, linear, beta or ordinal"),
        ("standard input: row 3", "the data: row 3"),
    ],
)
def test_a_flag_becomes_an_argument(message, expected):
    assert reword(message) == expected


@pytest.mark.parametrize(
    "message",
    [
        'unknown level "--none"',
        "start serve with --allow-native",
        "run coordinator resume 3 --store a.db",
        "Traceback:\n    x = --y\nNameError",
        "I(a--b)",
    ],
)
def test_what_is_no_argument_stays(message):
    assert reword(message) == message


def test_sample_has_names_of_its_own():
    message = "--warmup, --workers 0, --seed, --acceptance, --init FILE. --keep or --omit stores fewer."
    assert reword(message, SAMPLE_ARGUMENTS) == "`tune`, cores=0, `random_seed`, `target_accept`, `initvals`. `var_names` stores fewer."


def test_the_coordinators_errors_name_arguments(frame):
    for settings, says in [
        ({"max_draws": 5}, "`max_draws` is the cap for `until_ess`"),
        ({"steps": 2, "time": 1}, "`steps` or `time`"),
        ({"chains": "many"}, "`chains`"),
        ({"family": "poisson"}, "the data"),
        ({"init": {"sigma": -1}}, "sigma"),
    ]:
        with pytest.raises(maltgrid.MaltgridError, match=says) as raised:
            maltgrid.fit("y ~ x", frame, **settings)
        assert not any(word in str(raised.value) for word in ["--", "standard input", "flag", ".json"]), raised.value


def test_warnings_and_the_printed_fit_name_arguments(frame):
    with pytest.warns(maltgrid.MaltgridWarning) as caught:
        fit = maltgrid.fit("y ~ x + (1 | g)", frame, chains=1, draws=50)
    assert any("Use chains=4." in str(warning.message) for warning in caught)
    assert "summary(effects=True) lists them" in repr(fit)
    assert "--" not in repr(fit) and "standard input" not in repr(fit)


def test_the_errors_of_sample_name_its_arguments(monkeypatch):
    class Model:
        def document(self):
            return {}

    monkeypatch.setattr(_sample, "export", lambda *arguments: Model())
    for name in ["tune", "cores", "target_accept"]:
        with pytest.raises(maltgrid.MaltgridError, match=f"`{name}`"):
            maltgrid.sample(Model(), **{name: "much"})
