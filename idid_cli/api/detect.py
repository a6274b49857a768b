"""`idid detect` for arrays."""

from idid_cli.api.arguments import Given, ImageLike
from idid_cli.api.messages import naming_keywords
from idid_cli.core import detect as detection
from idid_cli.core.options import AlphaUse


@naming_keywords
def detect(
    image: ImageLike,
    *more_frames: ImageLike,
    alpha: bool | AlphaUse | None = None,
    channel_axis: int | None = None,
) -> detection.Detection | None:
    """What `image` was enlarged from, and how; or None. Frames of one film are pooled."""
    frames = [Given.of(frame, alpha, channel_axis, False) for frame in (image, *more_frames)]
    return detection.detect(*(frame.pixels for frame in frames), alpha=frames[0].opacity)
