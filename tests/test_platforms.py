"""What differs on Windows and macOS, simulated on any system."""

import ast
import asyncio
import io
import multiprocessing
import os
import re
import shutil
import sys
import tomllib
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nystrom_iw import CovariateShiftKRR
from tests import deadlines

ROOT = Path(__file__).parents[1]
FOLDERS = "nystrom_iw", "tools", "benchmarks", "book", "tests"
MODULES = sorted(path for name in FOLDERS for path in (ROOT / name).rglob("*.py"))
SCRIPTS = [ROOT / ".ci/run", *sorted(ROOT.glob("tools/*.sh"))]
needs_bash = pytest.mark.skipif(os.name != "posix", reason="needs bash")


def calls_left_to_the_system(code, *, line_ends=False):
    """Yield the line of each call that leaves its encoding or line ends unnamed."""
    for call in ast.walk(ast.parse(code)):
        if not isinstance(call, ast.Call):
            continue
        name = ast.unparse(call.func).rpartition(".")[2]
        given = {option.arg: option.value for option in call.keywords}
        texts = [
            getattr(node, "value", None) for node in (*call.args, given.get("mode"))
        ]
        modes = [text for text in texts if re.fullmatch("[rwxa][bt+]*", str(text))]
        if name in ("read_text", "write_text"):
            writes = name == "write_text"
            is_named = len(call.args) > (1 if writes else 0)
        elif name == "open" or name.endswith("TemporaryFile"):
            # Pictures, archives and tabs have a method of this name too.
            is_text = "b" not in modes[0] if modes else ast.unparse(call.func) == "open"
            writes, is_named = is_text and modes not in ([], ["r"]), not is_text
        else:
            writes, is_named = False, ast.unparse(given.get("text", call)) != "True"
        lacks_encoding = not is_named and "encoding" not in given
        if lacks_encoding or (line_ends and writes and "newline" not in given):
            yield call.lineno


@pytest.mark.parametrize(
    ("code", "is_found"),
    [
        ("(a / 'b').read_text()", True),
        ("a.read_text('utf-8')", False),
        ("a.write_text(b, newline='')", True),
        ("a.write_text(b, 'utf-8')", True),
        ("a.write_text(b, 'utf-8', newline='')", False),
        ("open(a)", True),
        ("open(a, mode='rb')", False),
        ("a.open('w', encoding='utf-8')", True),
        ("tempfile.NamedTemporaryFile('w+')", True),
        ("subprocess.run(a, text=True)", True),
        ("Image.open(a)", False),
    ],
)
def test_the_search_for_unnamed_encodings(code, is_found):
    assert any(calls_left_to_the_system(code, line_ends=True)) == is_found


def test_all_text_has_a_named_encoding_and_the_tools_name_their_line_ends():
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in MODULES
        for line in calls_left_to_the_system(
            path.read_bytes(), line_ends=not path.is_relative_to(ROOT / "tests")
        )
    ]
    assert not found, 'These calls need encoding="utf-8", or newline="\\n".'


def printed(value, encoding):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as stream:
        print(value(), end="", flush=True)
    return stream.buffer.getvalue().decode(encoding)


@pytest.fixture(scope="module")
def report():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(80, 2)), columns=["größe", "温度"])
    with pytest.warns(UserWarning, match="overlap poorly"):
        model = CovariateShiftKRR(random_state=0).fit(X, X["größe"], X_target=X + 4)
    return model.report_


@pytest.mark.parametrize(
    ("encoding", "parts"),
    [
        ("utf-8", ["größe", "温度", " -> ", " ± "]),
        ("cp1252", ["größe", r"\u6e29\u5ea6", " -> ", " ± "]),
        ("cp932", [r"gr\xf6\xdfe", "温度", " -> ", " ± "]),
        ("ascii", [r"gr\xf6\xdfe", r"\u6e29\u5ea6", " -> ", " +/- "]),
    ],
)
def test_a_report_changes_only_what_the_stream_lacks(report, encoding, parts):
    text, warning = printed(lambda: report, encoding), lambda: report.warning
    assert all(part in text for part in parts)
    assert all(part in printed(warning, encoding) for part in parts[:3])


def test_a_report_needs_no_standard_output(report, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)  # As under pythonw.exe.
    assert "温度" in str(report)


SESSION = """
import zoneinfo
import numpy as np
from nystrom_iw import CovariateShiftKRR
from nystrom_iw.theory import SplineProblem, check_bound, check_inequality, rate_study
from tools.console import escape_unprintable

X = np.random.default_rng(0).normal(size=(80, 1))
report = CovariateShiftKRR(random_state=0).fit(X, X[:, 0], X_target=X + 4).report_
print(report, report.warning, report.columns, report.candidates)
print(check_bound(lambda rng: rng.random(), 0.5, delta=0.1))
print(check_inequality(lambda A: (A[0, 0], np.trace(A)), over={"A": "psd"}))
print(rate_study(SplineProblem(), sizes=[20, 40], repeats=2))
print(zoneinfo.ZoneInfo("Asia/Kolkata"))
escape_unprintable()
print("\\u03bb")
"""


@pytest.mark.slow
def test_a_session_with_an_ascii_stream_and_no_time_zones():
    bare = os.environ | {"PYTHONIOENCODING": "ascii", "PYTHONTZPATH": ""}
    run = deadlines.run([sys.executable, "-c", SESSION], cwd=ROOT, env=bare)
    assert run.returncode == 0, run.stderr
    for part in "before -> after", "Refuted", "Holds", "slope", "Kolkata", r"\u03bb":
        assert part in run.stdout
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert any(name.startswith("tzdata") for name in project["dependencies"])


def test_every_command_that_prints_allows_for_a_narrow_stream():
    for path in *ROOT.glob("tools/**/*.py"), *ROOT.glob("benchmarks/*.py"):
        code = path.read_text("utf-8")
        command = code.partition('if __name__ == "__main__":')[2]
        if command and re.search(r"\bprint\(", code):
            assert "escape_unprintable()" in command, path


@pytest.mark.parametrize("encoding", ["cp1252", "cp932", "ascii"])
def test_the_sanitizer_hides_a_speed_but_not_its_direction(encoding):
    nbval = pytest.importorskip("nbval.plugin")
    rules = (ROOT / "book/sanitize.cfg").read_text(encoding)
    texts = ["is   3× faster", "is 12.5× faster", "is   3× slower"]
    for pattern, replacement in nbval.get_sanitize_patterns(rules):
        texts = [re.sub(pattern, replacement, text) for text in texts]
    assert texts[0] == texts[1] != texts[2]


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_checkout_with_autocrlf_has_the_same_bytes(tmp_path):
    names = ".ci/run", "tools/find_pythons.sh", "book/index.ipynb", "Makefile"
    files = {name: (ROOT / name).read_bytes() for name in (".gitattributes", *names)}
    files |= dict.fromkeys(["like-text.pickle", "like-text.png"], b"a\r\nb\n")
    # A hook's variables would point git at the real repository.
    outside = {k: v for k, v in os.environ.items() if not k.startswith("GIT_")}

    def git(*arguments):
        command = ["git", "-c", "core.autocrlf=true", *arguments]
        assert deadlines.run(command, cwd=tmp_path, env=outside).returncode == 0

    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    git("init")
    git("add", ".")
    git("checkout-index", "--all", "--prefix=fresh/")
    assert {name: (tmp_path / "fresh" / name).read_bytes() for name in files} == files


def test_the_proactor_loop_is_no_error(monkeypatch):
    zmq = pytest.importorskip("zmq.asyncio")
    loop = asyncio.new_event_loop()
    monkeypatch.setattr(asyncio, "ProactorEventLoop", type(loop), raising=False)
    try:
        assert zmq._get_selector_windows(loop) is not loop
    finally:
        loop.close()
    with pytest.raises(RuntimeWarning):
        warnings.warn("Any other warning is one.", RuntimeWarning, stacklevel=1)


def test_edits_run_without_a_fork_server(monkeypatch):
    pytest.importorskip("jupyter_book")
    from tools.chapters import edits

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.delattr(multiprocessing, "set_forkserver_preload")
    monkeypatch.delattr(multiprocessing.context.BaseContext, "set_forkserver_preload")
    methods = []

    def pool(workers, context, **_):
        methods.append(context.get_start_method())
        return ThreadPoolExecutor(workers)

    monkeypatch.setattr(edits, "ProcessPoolExecutor", pool)
    assert list(edits.run_edited([])) == [] and methods == ["spawn"]


@pytest.mark.parametrize(
    "place",
    [
        "home/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
        "PROGRAMFILES/Google/Chrome/Application/chrome.exe",
        "LOCALAPPDATA/Chromium/Application/chrome.exe",
    ],
)
def test_chrome_is_found_off_the_path(tmp_path, monkeypatch, place):
    from tests.book.browser import find_chromium

    monkeypatch.setattr(Path, "home", lambda: tmp_path / "home")
    for name in "PATH", "PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA":
        monkeypatch.setenv(name, str(tmp_path / name))
    if find_chromium():
        pytest.skip("a browser in /Applications comes first")
    (tmp_path / place).parent.mkdir(parents=True)
    (tmp_path / place).touch()
    assert find_chromium() == str(tmp_path / place)


NOT_ON_A_MAC = re.compile(
    # Newer than bash 3.2.
    r"\b(mapfile|readarray|coproc|globstar|wait -n|(declare|local) -[Agn])\b|\|&|&>>"
    r"|\$\{\w+(,|\^|@|\[-)|\[\[ -v"
    # Only in GNU's tools.
    r"|\b(sort\b.* -V|sed -[ir]|grep -\w*P|readlink -f|stat -c|date -d|head -n -)"
    r"|\b(nproc|timeout|realpath|tac|md5sum|sha256sum)\b"
)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_a_script_needs_no_new_bash_and_no_gnu_tools(script):
    assert not NOT_ON_A_MAC.search(script.read_text("utf-8"))


@needs_bash
def test_the_thread_limit_reaches_every_blas():
    script = ROOT / "tools/with_arithmetic.sh"
    run = deadlines.run(["bash", script, "3", "native", "native", "env"])
    names = "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
    assert {f"{name}=3" for name in names} <= set(run.stdout.splitlines())


@needs_bash
def test_pythons_are_listed_once_each_in_the_order_of_their_versions(tmp_path):
    for name, version in enumerate(["3.12.10", "3.100.0", "3.12.9", "3.12.9"]):
        python = tmp_path / f"versions/3.{name}/bin/python3"
        python.parent.mkdir(parents=True)
        python.write_text(f"#!/bin/sh\necho {version} {name}\n", "utf-8")
        python.chmod(0o755)
    for tool in "grep", "sort":
        (tmp_path / tool).symlink_to(shutil.which(tool))
    command = [shutil.which("bash"), ROOT / "tools/find_pythons.sh"]
    folders = dict.fromkeys(["PATH", "PYENV_ROOT"], str(tmp_path))
    found = deadlines.run(command, env=folders).stdout.split()[::2]
    assert found == ["3.12.9", "3.12.10", "3.100.0"]
