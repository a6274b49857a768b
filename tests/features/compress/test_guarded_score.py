"""A score is a minimum: tiny, smooth and drawn pictures get more, and photographs do not."""

import io

import numpy as np
import pytest
from PIL import Image

import idid_cli
from benchmarks.compress.assets import BOUND, judged
from benchmarks.compress.drawings import drawn
from idid_cli.features.compress import compressor
from tests.features.compress.test_for_the_eye import compress, flat_art
from tests.support import coffee, needs_program, text

AT_70 = {"min_ssimulacra2": 70, "effort": "fast"}


@pytest.fixture
def unguarded(monkeypatch):
    def run(image, **keywords):
        with monkeypatch.context() as patch:
            patch.setattr(compressor, "guarded", lambda goal, _: goal)
            return compress(image, **keywords)

    return run


@pytest.mark.parametrize("name", ["jpeg", "webp", "avif"])
def test_an_icon_is_not_spoilt_for_a_few_bytes(name):
    found = compress(icon := drawn("icon-flag-16"), format=name, **AT_70)
    shown = Image.open(io.BytesIO(found.data))
    assert shown.size == icon.size
    assert idid_cli.compare(icon, shown).psnr > 45
    assert found.bytes <= 1500


def test_a_thumbnail_takes_about_a_packet(unguarded):
    thumbnail = coffee()[::6, ::6, 1]
    assert unguarded(thumbnail, **AT_70).bytes < 1300 < compress(thumbnail, **AT_70).bytes <= 1500


@pytest.mark.parametrize("picture", [flat_art, lambda: text(120, 320)])
def test_a_drawing_is_cleaner_than_its_score_asks(picture, unguarded):
    lean, found = unguarded(picture(), **AT_70), compress(picture(), **AT_70)
    assert 70 <= lean.ssimulacra2 < 71
    assert found.psnr > lean.psnr + 2
    assert found.bytes < 2.5 * lean.bytes


@needs_program("butteraugli_main")
@pytest.mark.parametrize(("name", "kind"), [("logo-red", "avif"), ("gradient-button", "jpeg")])
def test_an_independent_judge_finds_it_as_good_as_a_photograph(name, kind):
    image = drawn(name)
    assert judged(image, compress(image, format=kind, **AT_70).data) < BOUND


@pytest.mark.parametrize(("photo_rows", "is_lossless"), [(8, True), (40, False)])
def test_coloured_lines_that_webp_blurs_are_worth_twice_the_bytes(photo_rows, is_lossless):
    image = np.array(drawn("chart-lines"))[100:340, :320]
    image[-photo_rows:] = coffee()[:photo_rows, :320]
    found = compress(image, format="webp", min_ssimulacra2=60, effort="fast")
    assert (found.settings == "lossless") == is_lossless


def test_a_photograph_is_left_alone(unguarded):
    image = coffee()[:200, :300]
    assert compress(image, **AT_70).data == unguarded(image, **AT_70).data


def test_a_pin_that_cannot_be_clean_wastes_no_bytes(unguarded):
    keywords = {"min_ssimulacra2": 20, "factor": 2, "effort": "fast"}
    image = np.tile(flat_art(), (2, 1, 1))
    assert compress(image, **keywords).data == unguarded(image, **keywords).data
