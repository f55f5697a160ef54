"""The manual's examples run, each page from top to bottom in a folder with the geometries.

- A `python` block is executed, and so is each `femheat ...` line of an `sh` block.
- A `toml` block that opens with `# NAME.toml` is saved under that name and loaded. Any other must
  fit the schema as far as it goes.
- A block is passed over if the line above it is `<!-- long -->` or `<!-- cluster -->`.
- An `output` block shows what the block before it prints. Each `value ± bar` in it must agree with
  one that is printed, within the two bars. The cells of a notebook are checked in the same way.
- With `REWRITE_OUTPUT=1` in the environment, what is printed is written into the pages instead.
  To bring a notebook up to date, run it in Jupyter.
"""

import ast
import json
import os
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import typer
from jsonschema import Draft202012Validator

import femheat as fh
from femheat.cli import app, main
from femheat.model.schema import case_schema

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("docs/**/*.ipynb"))
BLOCK = re.compile(r"(^<!-- (?:long|cluster) -->\n)?^```(\w*)\n(.*?)^```$", re.M | re.S)
ESTIMATE = re.compile(r"(-?\d[\d.]*(?:e[-+]?\d+)?) ± (\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
REWRITE = os.environ.get("REWRITE_OUTPUT") == "1"
SCHEMA = case_schema()
COMMANDS = typer.main.get_command(app).commands

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(page):
    return page.read_text(encoding="utf-8")


def options(command):
    return {name for part in command.params for name in part.opts if name.startswith("--")}


def femheat_lines(block):
    return re.findall(r"^(?:\$ )?(?:\.venv/bin/)?femheat (.*)", block.replace("\\\n", " "), re.M)


def run_command(line, capsys):
    words = shlex.split(line, comments=True)
    redirected = ">" in words
    capsys.readouterr()
    with pytest.raises(SystemExit) as stop:
        main(words[:-2] if redirected else words)
    printed = capsys.readouterr()
    assert not stop.value.code, (line, printed.err)
    if redirected:
        Path(words[-1]).write_text(printed.out, encoding="utf-8")
    return printed.out


def estimates_in(text):
    return [(float(value), float(bar)) for value, bar in ESTIMATE.findall(text)]


def check_output(shown, printed):
    """Both bars cover the exact answer, so they must overlap, whatever the mesh or the layout."""
    assert printed.strip(), "the page shows output where there is none"
    found = estimates_in(printed)
    for value, bar in estimates_in(shown):
        assert any(abs(value - other) <= bar + its_bar for other, its_bar in found), (
            value,
            printed,
        )


def check_toml(block):
    keys = tomllib.loads(block)
    if named := re.match(r"# (\S+\.toml)\n", block):
        Path(named[1]).write_text(block, encoding="utf-8")
        fh.load(named[1])
    elif any(key in SCHEMA["properties"] for key in keys):
        Draft202012Validator(SCHEMA | {"required": []}).validate(keys)


@pytest.fixture
def folder_with_inputs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "geometries", tmp_path / "geometries")
    for log in ROOT.glob("docs/examples/*.csv"):
        shutil.copy(log, tmp_path)
    monkeypatch.chdir(tmp_path)


@each_page
def test_the_examples_run(page, folder_with_inputs, capsys):
    text, names = read(page), {"__name__": "__main__"}
    printed, outputs = "", []
    for found in BLOCK.finditer(text):
        skipped, language, block = found.groups()
        if skipped:
            continue
        if language == "python":
            # Blank lines first, so that a traceback gives the page's own line numbers.
            above = "\n" * text.count("\n", 0, found.start(3))
            capsys.readouterr()
            exec(compile(above + block, page, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "toml":
            check_toml(block)
        elif language in ("sh", "bash", "console"):
            printed = "".join(run_command(line, capsys) for line in femheat_lines(block))
        elif language == "output":
            check_output(printed if REWRITE else block, printed)
            outputs.append((found.span(3), printed))
    if REWRITE:
        for (start, end), printed in reversed(outputs):
            text = text[:start] + printed + text[end:]
        page.write_text(text, encoding="utf-8")


def run_cell(source, path, names):
    """Run a cell as Jupyter does, which shows the value of an expression at its end."""
    code = ast.parse(source)
    if isinstance(last := code.body[-1], ast.Expr):
        code.body[-1] = ast.Assign([ast.Name("_", ast.Store())], last.value)
    exec(compile(ast.fix_missing_locations(code), path, "exec"), names)
    return names.pop("_", None)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_the_notebooks_run(path, folder_with_inputs, capsys):
    names = {"__name__": "__main__"}
    for cell in json.loads(read(path))["cells"]:
        if cell["cell_type"] == "code":
            last = run_cell("".join(cell["source"]), path, names)
            printed = capsys.readouterr().out + repr(last)
            for output in cell["outputs"]:
                check_output("".join(output.get("text") or output["data"]["text/plain"]), printed)


def test_output_that_is_out_of_date_is_caught():
    check_output("loss 925.502 ± 0.001 W", "inner   925.5 ± 0.1")
    with pytest.raises(AssertionError):
        check_output("loss 925.502 ± 0.001 W", "inner   925.602 ± 0.001")


@each_page
def test_commands_that_are_only_shown_exist_too(page):
    for _, _, block in BLOCK.findall(read(page)):
        for line in femheat_lines(block):
            command = re.split(r"\s", line)[0]
            if not command.startswith("--"):
                used = set(re.findall(r"--[a-z-]+", line))
                assert used <= {"--help", *options(COMMANDS[command])}, line


@each_page
def test_relative_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)\)", BLOCK.sub("", read(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", BLOCK.sub("", read(target)).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


def test_the_reference_names_every_key():
    words = set(re.findall(r"\w+", " ".join(re.findall("`.*?`", read(ROOT / "docs/case-file.md")))))
    for table in (SCHEMA, *SCHEMA["$defs"].values()):
        assert set(table["properties"]) <= words


def test_the_reference_names_every_command_and_option():
    sections = read(ROOT / "docs/commands.md").split("\n## ")
    shared = set(re.findall(r"--[a-z-]+", sections[0]))
    described = {part.split()[0]: set(re.findall(r"--[a-z-]+", part)) for part in sections[1:]}
    for name, command in COMMANDS.items():
        assert options(command) <= described[name] | shared, name
