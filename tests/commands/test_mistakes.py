"""A command that is used wrongly gets one line, and writes nothing."""

from pathlib import Path

import pytest

from tests.support import error_line, files_in

pytestmark = pytest.mark.usefixtures("two_images")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("downsample nothing.png", 1, "nothing.png: no such file"),
        ("downsample a.png --for bicubik", 2, "did you mean bicubic?"),
        ("downsample a.png --method mpegb", 2, "did you mean mpeg-b?"),
        ("downsample a.png --for cubic:d=1", 2, "takes b, c"),
        ("downsample a.png --for gpi:order=4", 2, "from 1 to 3"),
        ("downsample a.png --factor 0.5", 2, "from 1 up"),
        ("downsample a.png --factor nan", 2, "--factor"),
        ("roundtrip a.png --factor 1,5", 2, "a point"),
        ("downsample a.png --size 0x4", 2, "--size"),
        ("downsample a.png --size big", 2, "--size"),
        ("downsample a.png --size 4x4 --factor 2", 2, "not both"),
        ("downsample a.png --size 200x", 1, "a.png: 200x133 is larger"),
        ("downsample a.png --size 40x --for edi", 1, "2, 4 or 8"),
        ("downsample a.png --strength 2", 2, "from 0 to 1"),
        ("downsample a.png --shift 9,0", 2, "at most 2"),
        ("downsample a.png --method direct --align center", 2, "corner grid"),
        ("downsample a.png --for dwt97 --edge wrap", 2, "mirror only"),
        ("downsample a.png -o a.png", 2, "also an input"),
        ("downsample a.png -o c.xyz", 2, "unknown extension"),
        ("downsample a.png -o c.png --format jpeg", 2, "does not match"),
        ("downsample a.png b.png -o c.png", 2, "name a folder"),
        ("downsample a.png -o b.png/c.png", 1, "cannot write b.png/c.png"),
        ("upsample a.png --size 10x", 1, "smaller than the image"),
        ("upsample a.png --with edi --factor 3", 2, "2, 4 or 8"),
        ("roundtrip a.png --json --csv", 2, "not both"),
        ("roundtrip a.png --down direct --up learned", 2, "grid"),
        ("roundtrip a.png --crop 40", 1, "leaves nothing"),
        ("compare nothing.png a.png", 1, "nothing.png: no such file"),
        ("compare a.png b.png --diff a.png", 2, "also an input"),
        ("compare a.png .", 2, "two of a kind"),
        ("downsampel a.png", 2, "did you mean downsample?"),
        ("downsample", 2, "name an INPUT"),
    ],
)
def test_each_mistake_gets_one_line(arguments, status, words):
    before = Path("a.png").read_bytes()
    assert words in error_line(*arguments.split(), status=status)
    assert files_in(".") == ["a.png", "b.png"]
    assert Path("a.png").read_bytes() == before


@pytest.mark.parametrize(
    ("habit", "words"),
    [
        ("--size 800x800>", "--fit 800x800"),
        ("--size 256x256^", "--cover 256x256"),
        ("--fit 80x60!", "--size 80x60"),
        ("--size 800", "--fit 800"),
        ("--factor 0.5", "give 2"),
        ("--factor 50%", "--size 50%"),
        ("--size 200%", "use upsample"),
        ("-q 80", "--quality 80"),
        ("-quality 80", "--quality"),
        ("-resize 50%", "--fit"),
        ("--width=300", "--size 800x"),
        ("--factor 1,5", "a point"),
        ("--fit 30,40 -o out/{name}.png", "{width}"),
        ("--fit 30 --cover 30", "not both"),
    ],
)
def test_habits_get_our_spelling(habit, words):
    assert words in error_line("downsample", "a.png", *habit.split(), status=2)
    assert files_in(".") == ["a.png", "b.png"]
