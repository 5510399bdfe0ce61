import os
import shlex
import subprocess
import sys

import pytest

from derive._interface.cli.main import command_line, main

COMMANDS = command_line()._subparsers._group_actions[0].choices


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_is_short_and_ends_with_examples_that_parse(name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "110")
    text = COMMANDS[name].format_help()
    assert len(text.splitlines()) <= 80 and text.splitlines()[-1].startswith(f"  derive {name}")
    for line in COMMANDS[name].epilog.splitlines()[1:]:
        command_line().parse_args(shlex.split(line.partition(">>")[0])[1:])


def test_an_option_takes_the_same_kind_of_value_in_every_command():
    kinds = {}
    for action in (action for command in COMMANDS.values() for action in command._actions):
        for option in action.option_strings:
            kinds.setdefault(option, set()).add(
                (action.nargs, action.type in (int, float), str(action.choices))
            )
    assert [option for option, found in kinds.items() if len(found) > 1] == []


def test_help_loads_no_numerical_library():
    code = "import sys; from derive._interface.cli.main import command_line; command_line().format_help(); "
    subprocess.run([sys.executable, "-c", code + "sys.exit('numpy' in sys.modules)"], check=True)


@pytest.mark.parametrize(
    ("line", "offered", "absent"),
    [
        ("derive ver", "verify", "fit"),
        ("derive fit x.csv --date-o", "--date-order", "--model"),
        ("derive show weib", "weibull_ph", "gamma"),
        ("derive fit x.csv --model weibull_poi", "weibull_poisson_lindley", "weibull_geometric"),
        ("derive fit x.csv --model gamma_poisson_", "gamma_poisson_cure", "gamma_poisson_offset"),
        ("derive fit x.csv --counts poisson,geo", "poisson,geometric", "poisson,weibull"),
        ("derive generate --spec mine.toml my", "my_own", "weibull"),
    ],
)
def test_completion(line, offered, absent, tmp_path):
    (tmp_path / "mine.toml").write_text('[baseline.my_own]\ncdf = "x"\n')
    asked = {"_ARGCOMPLETE": "1", "COMP_LINE": line, "COMP_POINT": str(len(line)), "_ARGCOMPLETE_IFS": "\n"}
    asked["_ARGCOMPLETE_STDOUT_FILENAME"] = str(tmp_path / "words")
    subprocess.run([sys.executable, "-m", "derive"], env=os.environ | asked, cwd=tmp_path, check=True)
    words = (tmp_path / "words").read_text().split()
    assert offered in words and absent not in words


def test_the_lines_for_bash_register_the_command(capsys):
    assert main(["completion", "bash"]) == 0
    script = capsys.readouterr().out + "\ncomplete -p derive"
    assert (
        "derive" in subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True).stdout
    )
