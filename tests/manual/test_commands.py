"""Runs the examples of the manual, and follows its links.

The `sh` and `python` blocks of a page run in order, in a copy of the project's files. A block that
cannot run here says why in its fence, as in `sh setup`; its commands are only held against --help.
"""

import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "captures/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
EXCUSES = {"setup", "radio", "slow"}
BASH = ["bash", "-euo", "pipefail", "-c"]
EXAMPLE_PORT = "8080"
REAL_DRIVER = re.compile(r"driver=(?!sim\b)")
TIMEOUT_S = 120

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


class Block(NamedTuple):
    place: str
    language: str
    excuse: str
    code: str


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    text = read(page)
    for fence in FENCE.finditer(text):
        language, _, excuse = fence[1].partition(" ")
        line = text.count("\n", 0, fence.start()) + 1
        yield Block(f"{page.relative_to(ROOT)}:{line}", language, excuse, fence[2])


def calls(code):
    """The words after each `pilotwave` that starts a command."""
    start = r"(?:^|[|;&(]|\bdo )\s*pilotwave +([^|;&<>)\n]*)"
    lines = re.findall(start, code.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


@cache
def help_of(*command):
    return subprocess.check_output(["pilotwave", *command, "--help"], text=True)


def commands():
    table = help_of().split("Commands:\n")[1].split("\n\n")[0]
    return set(re.findall(r"^  (\w+)", table, re.MULTILINE)) - {"help"}


def flags_of(*command):
    heads = re.findall(r"^ +(?:(-\w), )?(--[\w-]+)", help_of(*command), re.MULTILINE)
    return {flag for head in heads for flag in head if flag}


def hold_against_help(code, place):
    for words in calls(code):
        command = [] if words[0].startswith("-") else words[:1]
        assert set(command) <= commands(), place
        flags = {word.split("=")[0] for word in words if re.match(r"--?[a-zA-Z]", word)}
        assert flags <= flags_of(*command), place


def needs_hardware(code):
    real = [path.stem for path in ROOT.glob("configs/*.toml") if REAL_DRIVER.search(read(path))]
    lists = any("doctor" in words and "--list" in words for words in calls(code))
    return lists or bool(REAL_DRIVER.search(code)) or any(name in code for name in real)


def run(line, block):
    done = subprocess.run(
        line, stdin=subprocess.DEVNULL, capture_output=True, timeout=TIMEOUT_S, check=False
    )
    said = done.stderr.decode(errors="replace")
    assert done.returncode == 0, f"{block.place} ended with {done.returncode}:\n{said}"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


@contextmanager
def serving(block, port):
    """Keeps a block with --live running, and then ends it as Ctrl-C does."""
    log = Path("live.log")
    with log.open("w") as output:
        server = subprocess.Popen(
            [*BASH, block.code], stdout=output, stderr=output, start_new_session=True
        )

    def wait_for(words):
        deadline = time.monotonic() + TIMEOUT_S
        while words not in read(log):
            assert server.poll() is None and time.monotonic() < deadline, read(log)
            time.sleep(0.05)

    try:
        wait_for(f"127.0.0.1:{port}")
        yield
        wait_for("the run is over")
        os.killpg(server.pid, signal.SIGINT)
        assert server.wait(TIMEOUT_S) == 0, f"{block.place}:\n{read(log)}"
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGKILL)
            server.wait()


@each_page
def test_the_examples_run(page, checkout):
    port = free_port()
    with ExitStack() as servers:
        for block in blocks(page):
            if block.excuse or block.language not in ("sh", "python", "toml"):
                continue
            if block.language == "toml":
                if "phy =" in block.code:
                    Path("example.toml").write_text(block.code, encoding="utf-8")
                    run(["pilotwave", "check", "example.toml"], block)
                continue
            assert not needs_hardware(block.code), f"mark {block.place} as `sh radio`"
            assert not re.search(r"\b(cargo|sudo|apt-get|pip|npm) ", block.code), (
                f"mark {block.place} as `sh setup`"
            )
            code = re.sub(rf"(--live=|127\.0\.0\.1:){EXAMPLE_PORT}", rf"\g<1>{port}", block.code)
            if block.language == "python":
                Path("example.py").write_text(code, encoding="utf-8")
                run([sys.executable, "example.py"], block)
            elif "--live" in code:
                assert port in code, f"{block.place} must say --live={EXAMPLE_PORT}"
                servers.enter_context(serving(block._replace(code=code), port))
            else:
                run([*BASH, code], block)


@pytest.fixture
def checkout(desk):
    for folder in ("captures", "docs"):
        shutil.copytree(ROOT / folder, desk / folder)
    shutil.copy(ROOT / "README.md", desk)


@each_page
def test_every_command_shown_exists(page):
    for block in blocks(page):
        assert block.language or not calls(block.code), f"mark {block.place} as `sh`"
        assert block.excuse in {"", *EXCUSES}, f"{block.place} has an unknown excuse"
        if block.language == "sh":
            hold_against_help(block.code, block.place)


def test_every_command_in_a_config_exists():
    for config in ROOT.glob("configs/*.toml"):
        shown = re.findall(r"^# +(pilotwave .*)", read(config), re.MULTILINE)
        assert shown, f"{config.name} shows no command"
        hold_against_help("\n".join(shown), config.name)


def test_blocks_that_need_hardware_are_told_apart():
    for code in ("doctor --list", "init radio-b210", "sound a --set radio.rx.device=driver=uhd"):
        assert needs_hardware(f"pilotwave {code}\n")
    assert not needs_hardware("pilotwave sound configs/radio-sim.toml\n")


def test_every_command_and_option_is_described():
    table = read(ROOT / "docs/commands.md")
    assert [name for name in commands() if not re.search(rf"`{name}[ `]", table)] == []
    described = set(re.findall(r"--[\w-]+", "".join(map(read, PAGES))))
    offered = {flag for name in commands() for flag in flags_of(name) if flag.startswith("--")}
    assert offered - described <= {"--help"}


def prose(page):
    return FENCE.sub("", read(page))


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    for target in targets:
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield target, (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """The names that GitHub gives the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_lead_somewhere(page):
    broken = [
        target
        for target, path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    linked = {path for _, path, _ in links(ROOT / "README.md")}
    assert [page for page in ROOT.glob("docs/**/*.md") if page.resolve() not in linked] == []
