"""What must not sway the search, and how it ends."""

import io

import numpy as np
import pytest
from imagecodecs import cms_profile
from PIL import Image, ImageCms

import idid_cli
from idid_cli.features.compress import stock_coder
from idid_cli.features.compress.candidates import Estimate
from idid_cli.features.compress.original import Original
from idid_cli.features.compress.trellis_coder import TrellisCoder
from tests.features.compress.test_compressed_inputs import exif
from tests.features.compress.test_for_the_eye import compress
from tests.support import coffee, idid, load, noise, photo, save


@pytest.mark.parametrize(("suffix", "factor"), [("jpg", 1), ("jpg", 1.5), ("webp", 1), ("avif", 1)])
def test_metadata_leaves_a_pinned_qualitys_pixels_alone(suffix, factor):
    save("a.png", photo(), exif=exif(artist=noise(20_000).tobytes().hex()))
    flags = "--max-bytes", "200k", "--quality", 75, "--factor", factor, "--effort", "fast"
    idid("compress", "a.png", "-o", f"b.{suffix}", *flags, "--for", "browser")
    idid("compress", "a.png", "-o", f"c.{suffix}", *flags, "--for", "browser", "--strip")
    assert np.array_equal(load(f"b.{suffix}"), load(f"c.{suffix}"))


@pytest.mark.parametrize("name", ["jpeg", "webp", "avif"])
def test_the_score_is_that_of_the_colours_shown(name):
    def shown(image):
        own = io.BytesIO(image.info["icc_profile"])
        return ImageCms.profileToProfile(image, own, ImageCms.createProfile("sRGB"))

    image = Image.fromarray(photo(120, 160))
    image.info["icc_profile"] = bytes(cms_profile("adobergb"))
    found = compress(image, format=name, min_ssimulacra2=70, factor=1, effort="fast")
    result = Image.open(io.BytesIO(found.data))
    seen, stored = (
        idid_cli.compare(*map(np.asarray, pair), ssimulacra2=True).ssimulacra2
        for pair in ((shown(image), shown(result)), (image, result))
    )
    assert found.ssimulacra2 == pytest.approx(seen, abs=0.3)
    assert abs(stored - seen) > 0.5


def test_the_whole_picture_overrules_a_sample_that_favours_too_large_a_factor(monkeypatch):
    class Finished(Exception):
        pass

    def estimate(coder, factor, settings, near):
        best = 2 if coder.original.is_sample else 1.4
        return Estimate((1, -abs(factor - best)), factor, settings, 0)

    def finish(coder, estimate, advance):
        raise Finished(estimate.factor)

    monkeypatch.setattr(TrellisCoder, "estimate", estimate)
    monkeypatch.setattr(TrellisCoder, "finish", finish)
    with pytest.raises(Finished) as caught:
        compress(np.tile(coffee(), (2, 1, 1)), min_ssimulacra2=80)
    assert caught.value.args[0] == pytest.approx(1.4, abs=0.1)


def test_only_the_finished_avif_is_coded_slowly_and_gains_by_it(monkeypatch):
    image, speeds, encoded = photo(120, 160), [], Original.encoded
    monkeypatch.setattr(
        Original, "encoded", lambda *own: speeds.append(own[2].get("speed")) or encoded(*own)
    )
    compress(image, format="avif", bpp=1, effort="fast")
    assert not any(speeds)
    slow = compress(image, format="avif", bpp=1)
    assert 1 <= speeds.count(3) <= 3
    assert slow.settings.endswith("speed 3")
    assert slow.ssimulacra2 > slow.plain_ssimulacra2


def test_qualities_share_a_file_only_where_libavif_gives_the_same():
    def coded(quality):
        Image.fromarray(photo(24, 24)).save(file := io.BytesIO(), "AVIF", quality=quality)
        return file.getvalue()

    pairs = {(stock_coder.avif_quantiser(q, None), coded(q)) for q in range(40, 56)}
    assert len(pairs) == len(dict(pairs)) == len({data for _, data in pairs}) < 16
