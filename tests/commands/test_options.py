"""The options that commands share."""

from pathlib import Path

import pytest

from tests.support import error_line, idid, photo, rows, save


@pytest.mark.parametrize("flag", ["--for", "--with", "--up"])
def test_each_word_for_the_enlarger_is_understood(flag):
    save("a.png", photo())
    assert rows("roundtrip", "a.png", flag, "bell")[0]["up"] == "bell"
    idid("downsample", "a.png", flag, "bell")
    idid("compress", "a.png", flag, "bell", "--factor", 2, "--bpp", 3, "-o", "a.jpg")
    assert (
        b"v1 bell" in Path("a.down.png").read_bytes() and b"v1 bell" in Path("a.jpg").read_bytes()
    )
    assert "2, 4 or 8" in error_line("upsample", "a.png", flag, "edi", "--factor", 3, status=2)
