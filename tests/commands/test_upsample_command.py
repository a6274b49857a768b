import pytest
from PIL import Image

from tests.support import error_line, photo

pytestmark = pytest.mark.usefixtures("two_images")


def test_the_pixel_limit_counts_every_frame_of_the_output():
    Image.fromarray(photo()).save("c.tif", save_all=True, append_images=[Image.open("b.png")])
    line = error_line("upsample", "c.tif", "--factor", 2, "--max-pixels", 30_000, status=1)
    assert "49,152 pixels" in line
