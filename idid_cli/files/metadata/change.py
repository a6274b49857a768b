"""Where the points of a picture go when it is turned, cropped or resized."""

from typing import NamedTuple

from idid_cli.core.geometry import Size
from idid_cli.files.picture import PerAxis

# By EXIF's numbers for orientation: first transpose, then mirror.
TRANSPOSING = (5, 6, 7, 8)
MIRRORING_X = (2, 3, 6, 7)
MIRRORING_Y = (3, 4, 7, 8)


class Crop(NamedTuple):
    """A region in pixels, measured from the picture's top left corner. It may overhang."""

    left: float
    top: float
    width: float
    height: float


class Change(NamedTuple):
    """`crop` of a picture of size `old` is turned, and then fills size `new`."""

    old: Size
    new: Size
    crop: Crop
    turn: int = 1

    @classmethod
    def resizing(cls, old: Size, new: Size, crop: Crop | None = None) -> "Change":
        return cls(old, new, Crop(*(crop or (0, 0, *old))))

    @classmethod
    def turning(cls, old: Size, turn: int) -> "Change":
        new = Size(old.height, old.width) if turn in TRANSPOSING else old
        return cls(old, new, Crop(0, 0, *old), turn)

    def point(self, x: float, y: float) -> PerAxis:
        crop = self.crop
        x, y = self.axes((x - crop.left) / crop.width, (y - crop.top) / crop.height)
        return (
            (1 - x if self.turn in MIRRORING_X else x) * self.new.width,
            (1 - y if self.turn in MIRRORING_Y else y) * self.new.height,
        )

    def axes(self, x: float, y: float) -> PerAxis:
        return (y, x) if self.turn in TRANSPOSING else (x, y)

    def lengths(self, x: float, y: float) -> PerAxis:
        """For anything counted in pixels along each axis, a resolution too."""
        x, y = self.axes(x / self.crop.width, y / self.crop.height)
        return x * self.new.width, y * self.new.height

    @property
    def moves(self) -> bool:
        """Whether places given as shares of the width and height are off by over a pixel."""
        corners = (*self.point(0, 0), *self.point(*self.old))
        slack = max(1, *self.lengths(1, 1))
        offsets = (abs(a - b) for a, b in zip(corners, (0, 0, *self.new), strict=True))
        return self.turn != 1 or max(offsets) > slack
