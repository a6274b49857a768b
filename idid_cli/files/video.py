"""A few frames from all through a local video file."""

import os
import re
from collections.abc import Generator, Iterator
from importlib.util import find_spec
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from idid_cli.core.samples import Array
from idid_cli.errors import IdidError
from idid_cli.extras import require
from idid_cli.files.formats import sniff_file, suffix_of
from idid_cli.files.picture import Reading

SUFFIXES = {
    *(".mkv", ".webm", ".mp4", ".m4v", ".mov", ".3gp", ".avi", ".ts", ".m2ts", ".mts", ".mpg"),
    *(".mpeg", ".vob", ".flv", ".wmv", ".ogv", ".mxf", ".nut", ".y4m", ".ivf", ".m2v"),
    *(".264", ".h264", ".265", ".h265", ".hevc"),
}
SIGNATURE = rb"\x1aE\xdf\xa3|....ftyp(isom|iso\d|mp4\d|avc1|qt  |M4V )|RIFF....AVI |YUV4MPEG2"
# FFmpeg picks a demuxer by content, and those for playlists open whatever the file names. These
# hold their own data, and no protocol is left for them to open anything else with.
OWN_BYTES_ONLY = {
    "format_whitelist": "matroska,mov,avi,mpegts,mpeg,flv,asf,ogg,mxf,nut,yuv4mpegpipe,ivf,"
    "mpegvideo,h264,hevc",
    "protocol_whitelist": "none",
}
PLACES = 8
PASSES = 0.5, 0.0, 0.25, 0.75
"""Where in each of its stretches a pass looks. Later ones serve a reader that skips frames."""
NEARBY_SECONDS = 2
UNTIMED_STRIDE = 12
MICROSECONDS = 1_000_000


class Still(NamedTuple):
    pixels: Array
    """(height, width, channels) as stored, not turned: luma alone, or RGB."""
    seconds: float | None


def is_video(path: str) -> bool:
    if not os.path.isfile(path) or sniff_file(path):
        return False
    try:
        with open(path, "rb") as file:
            signed = re.match(SIGNATURE, file.read(16), re.DOTALL)
    except OSError:
        return False
    return bool(signed) or suffix_of(path) in SUFFIXES


def is_readable_video(path: str) -> bool:
    return find_spec("av") is not None and is_video(path)


def read_stills(path: str, reading: Reading) -> Generator[Still, None, None]:
    """Frames of one size. The first PLACES span the video, and later ones fall between those."""
    av = require("av", "video", "reading video")
    import imageio.v3 as iio
    from imageio.plugins.pyav import PyAVPlugin

    # Given a name, imageio would take some for addresses or archives.
    with open(path, "rb") as file:
        try:
            plugin: Any = iio.imopen(file, "r", plugin=PyAVPlugin, container_options=OWN_BYTES_ONLY)
        except (OSError, IndexError):
            raise IdidError("no video in it can be read; playlists are not followed") from None
        with plugin:
            # The plugin seeks by frame number, which it cannot count in most files, and then
            # decodes from the key frame on. So the seeking is done on its container.
            film, shape = Film(plugin._container, av.FFmpegError, reading), None
            for frame in film.frames():
                reading.admit(frame.width * frame.height, "a frame")
                pixels = plain_pixels(frame)
                shape = shape or pixels.shape
                if pixels.shape == shape:
                    yield Still(pixels, film.seconds(frame))
                else:
                    reading.warn(f"only its frames of {shape[1]}x{shape[0]} were used")
            if shape is None:
                raise IdidError("damaged or unsupported video: no frame can be decoded")


def plain_pixels(frame: Any) -> Array:
    """Luma is taken as it is, since a trip through RGB would mix in the coarser chroma."""
    layout = frame.format
    deep = max(component.bits for component in layout.components) > 8
    if layout.is_rgb or layout.has_palette:
        return np.array(frame.to_ndarray(format="rgb48le" if deep else "rgb24"))
    if deep or not layout.is_planar:
        return np.array(frame.to_ndarray(format="gray16le" if deep else "gray"))[..., None]
    # Converting to grey would stretch the range, and round again.
    luma = frame.planes[0]
    rows = np.frombuffer(luma, np.uint8, luma.height * luma.line_size).reshape(luma.height, -1, 1)
    return rows[:, : luma.width].copy()


class Film:
    """A PyAV container's first video stream."""

    def __init__(self, container: Any, fault: type[Exception], reading: Reading) -> None:
        self.container, self.fault, self.warn = container, fault, reading.warn
        self.stream = container.streams.video[0]
        if self.stream.codec_context is None:
            raise IdidError("damaged or unsupported video: its codec is not known")
        reading.admit(self.stream.width * self.stream.height, "a frame")
        self.start = (container.start_time or 0) / MICROSECONDS
        self.ahead = self.decoded()
        self.now = 0.0
        self.seen: set[float] = set()

    def seconds(self, frame: Any) -> float | None:
        return None if frame.time is None else max(float(frame.time) - self.start, 0)

    def decoded(self) -> Iterator[Any]:
        try:
            yield from self.container.decode(self.stream)
        except self.fault:
            self.warn("some of its frames are damaged")

    def frames(self) -> Iterator[Any]:
        first = next(self.ahead, None)
        duration = (self.container.duration or 0) / MICROSECONDS
        if first is not None and (duration <= 0 or first.time is None):
            self.warn("it does not state its length, so the frames come from its start")
            yield first
            yield from islice(self.ahead, UNTIMED_STRIDE - 1, None, UNTIMED_STRIDE)
            return
        for offset in PASSES:
            for place in range(PLACES):
                frame = self.near((place + offset) / PLACES * duration)
                if frame is not None and frame.time not in self.seen:
                    self.seen.add(frame.time)
                    yield frame
        if first is not None and first.time not in self.seen:
            yield first

    def near(self, seconds: float) -> Any:
        """The key frame before that time, which is cheap and the least damaged, if it is new."""
        if not 0 <= seconds - self.now <= NEARBY_SECONDS:
            try:
                self.container.seek(round((self.start + seconds) * MICROSECONDS))
            except self.fault:
                return None
            self.ahead = self.decoded()
            key = next(self.ahead, None)
            if key is None or key.time not in self.seen:
                self.now = float("inf") if key is None else self.seconds(key) or 0
                return key
        for frame in self.ahead:
            self.now = self.seconds(frame) or self.now
            if self.now >= seconds:
                return frame
        self.now = float("inf")
        return None
