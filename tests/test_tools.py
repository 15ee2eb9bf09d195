import pytest

from modadc import tools
from modadc.errors import ToolError


def fake_program(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)


@pytest.fixture
def bare_path(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr("os.geteuid", lambda: 0)
    return tmp_path


def test_install_says_so_and_then_runs_the_package_manager(bare_path, capfd):
    make = f"/bin/cp {bare_path}/apt-get {bare_path}/iverilog"
    fake_program(bare_path, "apt-get", f'echo "ran $*"; [ "$1" = install ] && {make}')
    tools.install(["iverilog"])
    assert capfd.readouterr().out.splitlines() == [
        "Installing iverilog with: apt-get update && apt-get install -y iverilog",
        "ran update",
        "ran install -y iverilog",
    ]
    tools.install(["iverilog"])
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("platform", "command"),
    [("linux", "apt-get install -y iverilog"), ("darwin", "brew install icarus-verilog")],
)
def test_with_no_package_manager_the_command_is_printed(bare_path, monkeypatch, platform, command):
    monkeypatch.setattr("sys.platform", platform)
    with pytest.raises(ToolError, match=command):
        tools.install(["iverilog"])
