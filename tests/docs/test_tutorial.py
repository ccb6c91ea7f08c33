import re
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from examples.tutorial import simulate

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "tutorial"
FIGURE = re.compile(r"(?<![\w:+.-])-?\d+(?:,\d{3})*(?:\.\d+)?(?![\w:-])")  # not part of a date or a time
TOLERANCE = 0.01  # fits differ a little between processors and library versions


def steps():
    """Each `$ command` of the page's console blocks, with the lines that the page quotes for it."""
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    console = "".join(re.findall(r"(?ms)^```console\n(.*?)^```", page))
    for step in re.split(r"(?m)^\$ ", console)[1:]:
        command, *quoted = step.splitlines()
        yield command.replace("$EXAMPLES", str(EXAMPLES)), [line for line in quoted if line != "..."]


def words(line):
    return FIGURE.sub("#", line).split()


def figures(line):
    return [float(figure.replace(",", "")) for figure in FIGURE.findall(line)]


def agree(quoted, printed):
    return words(printed) == words(quoted) and figures(printed) == pytest.approx(
        figures(quoted), rel=TOLERANCE
    )


def test_the_commands_print_what_the_page_quotes(cli, home, monkeypatch):
    home.root.mkdir()
    monkeypatch.chdir(home.root)
    monkeypatch.delenv("ESIOS_TOKEN", raising=False)

    for command, quoted in steps():
        program, *arguments = shlex.split(command)
        if program == "vispera":
            result = cli(*arguments)
            assert result.code == 0, result.err
            assert all("costs.rates.2027" in line for line in result.err.splitlines() if "Warning" in line)
            printed = result.out
        else:
            printed = subprocess.check_output([program, *arguments], text=True)
        unread = iter(printed.splitlines())
        for line in quoted:
            assert any(agree(line, each) for each in unread), f"{command} gave no\n{line}\nin\n{printed}"

    for name in (
        "daily-2026-03-12.html",
        "daily-2026-03-12-bid.xlsx",
        "position-2026-03-11.html",
        "index.html",
    ):
        assert (home.reports / name).is_file()


def test_the_script_makes_the_example_files_again(tmp_path):
    simulate.write(tmp_path)

    kept = sorted((EXAMPLES / "downloads").iterdir())
    assert [path.name for path in kept] == sorted(path.name for path in tmp_path.iterdir())
    for path in kept:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.name), pd.read_csv(path), rtol=TOLERANCE)
