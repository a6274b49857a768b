"""The process and its standard streams."""

import gc
import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from idid_cli.cli import main
from tests.support import COMMAND, WINDOWS, idid, photo, pixels_of, process, save

pytestmark = pytest.mark.usefixtures("two_images")


def test_a_pipe_in_and_out():
    small = process("downsample", "-", "--factor", 3, input=Path("a.png").read_bytes(), check=True)
    large = process("upsample", "-", "--format", "tiff", input=small.stdout, check=True)
    Path("out").write_bytes(large.stdout)
    assert large.stdout.startswith(b"II*")
    assert pixels_of("out").shape == (64, 96, 3)


def test_a_closed_pipe_ends_quietly():
    for arguments in (
        ["methods"],
        ["downsample", "a.png", "-o", "-"],
        ["roundtrip", "a.png", "b.png", "--csv"],
    ):
        reader, writer = os.pipe()
        os.close(reader)
        result = subprocess.run([*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE)
        os.close(writer)
        assert (result.returncode, result.stderr) == (141, b"")


def test_windows_leaves_patterns_to_us(monkeypatch):
    asked = {}
    monkeypatch.setattr("click.Group.main", lambda self, *_, **options: asked.update(options))
    for module, name in (gc, "freeze"), (gc, "set_threshold"), (signal, "signal"):
        monkeypatch.setattr(module, name, lambda *_: None)
    monkeypatch.setattr("idid_cli.cli.write_utf8_when_redirected", lambda: None)
    with pytest.raises(SystemExit):
        main()
    assert asked["windows_expand_args"] is False


def test_redirected_text_is_utf8_whatever_the_code_page():
    save("café 写真.png", photo(16, 16))
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = process("roundtrip", "café 写真.png", "φως.png", "-j", 1, env=environment)
    assert "ΔE" in result.stdout.decode() and "café 写真.png" in result.stdout.decode()
    assert "φως.png: no such file" in result.stderr.decode()
    table = process("roundtrip", "café 写真.png", "--csv", env=environment, check=True).stdout
    summary = idid("summarize", "--by", "image", "--json", stdin=table).stdout
    assert json.loads(summary)[0]["image"] == "café 写真.png"


@pytest.mark.skipif(not os.path.exists("/dev/full") or WINDOWS, reason="there is no /dev/full")
def test_standard_output_is_blamed_for_its_own_fault():
    with open("/dev/full", "wb") as full:
        result = subprocess.run([*COMMAND, "methods"], stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 1
    assert result.stderr == b"idid: standard output: No space left on device\n"
