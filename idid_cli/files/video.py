"""A few frames from all through a local video file."""

import math
import os
import re
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from idid_cli.core.geometry import Size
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
MOST_FRAMES = 24
"""Pooling more gains little, and these take about as long as the rest of a detection."""
PLACES, RUN = 8, 3
"""With fewer key frames than places, each place gives a run of frames. Reaching one can mean
decoding every frame since the last key frame, so they are few."""
PASSES = 0.0, 0.5, 0.25, 0.75
"""Where in each of its stretches a pass looks. Later ones make up for frames of no use."""
NEARBY_SECONDS = 2
"""Decoding on for this long costs about what a seek does, at the usual spacing of key frames."""
UNTIMED_STRIDE = 4
"""The first four seconds or so stand for a stream that cannot be sought in."""
MICROSECONDS = 1_000_000
NO_VIDEO = "no video in it can be read; playlists are not followed"


class Still(NamedTuple):
    pixels: Array
    """(height, width, channels) as stored, not turned: luma alone, or RGB."""
    seconds: float | None
    is_key: bool


class Stills(NamedTuple):
    frames: list[Still]
    """In the order of the film, and of one size."""
    lossy: bool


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


def read_stills(path: str, reading: Reading, is_useful: Callable[[Array], bool]) -> Stills:
    """Useful frames from all through the video, or else one that is not."""
    av = require("av", "video", "reading video")
    # Tags go unused, so any encoding will do. From PyAV 19 on, that needs no saying.
    any_tags = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    # Given a name, FFmpeg would take some for addresses.
    with open(path, "rb") as file:
        try:
            container = av.open(file, container_options=OWN_BYTES_ONLY, **any_tags)
        except (av.FFmpegError, OSError):
            raise IdidError(NO_VIDEO) from None
        with container:
            film = Film(container, av.FFmpegError, reading)
            # Key frames are cheap to reach, the least damaged, and coded each on its own.
            chosen = list(filter(lambda still: is_useful(still.pixels), film.stills(film.keys())))
            if len(chosen) < PLACES:
                others = filter(lambda still: is_useful(still.pixels), film.stills(film.runs()))
                chosen += islice(others, MOST_FRAMES - len(chosen))
            if film.first is None:
                raise IdidError("damaged or unsupported video: no frame can be decoded")
            chosen.sort(key=lambda still: still.seconds or 0)
            return Stills(chosen or [film.first], film.stream.codec_context.codec.lossy)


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
        self.container, self.fault, self.reading = container, fault, reading
        if not container.streams.video:
            raise IdidError(NO_VIDEO)
        self.stream = container.streams.video[0]
        if (decoder := self.stream.codec_context) is None:
            raise IdidError("damaged or unsupported video: its codec is not known")
        reading.admit(decoder.width * decoder.height, "a frame")
        self.start = (container.start_time or 0) / MICROSECONDS
        self.duration = (container.duration or 0) / MICROSECONDS
        self.ahead = self.decoded()
        self.now = math.inf
        self.first: Still | None = None
        self.given: set[int] = set()
        self.reached: set[float] = set()

    def seconds(self, frame: Any) -> float | None:
        return None if frame.time is None else max(float(frame.time) - self.start, 0)

    def decoded(self, unless_given: bool = False) -> Iterator[Any]:
        try:
            for packet in self.container.demux(self.stream):
                if unless_given and packet.is_keyframe and packet.pts in self.given:
                    return
                # An empty packet with a time repeats a frame. The decoder would end at it.
                if packet.size or (packet.pts is None and packet.dts is None):
                    yield from packet.decode()
        except self.fault:
            self.reading.warn("some of its frames are damaged")

    def stills(self, frames: Iterator[Any]) -> Iterator[Still]:
        """Each frame once, if it has the size of the first."""
        for frame in frames:
            if frame.pts in self.given:
                continue
            if frame.pts is not None:
                self.given.add(frame.pts)
            self.reading.admit(frame.width * frame.height, "a frame")
            still = Still(plain_pixels(frame), self.seconds(frame), frame.key_frame)
            self.first = self.first or still
            if still.pixels.shape == self.first.pixels.shape:
                yield still
            else:
                self.reading.warn(f"only its frames of {Size.of(self.first.pixels)} were used")

    @property
    def is_timed(self) -> bool:
        return self.duration > 0 and bool(self.given)

    def seek(self, seconds: float) -> bool:
        """To the key frame before that time."""
        try:
            self.container.seek(round((self.start + seconds) * MICROSECONDS))
        except self.fault:
            return False
        self.ahead = self.decoded()
        return True

    def keys(self) -> Iterator[Any]:
        yield from islice(self.ahead, 1)
        for place in range(1, MOST_FRAMES if self.is_timed else 0):
            if self.seek((place + 0.5) / MOST_FRAMES * self.duration):
                yield from islice(self.decoded(unless_given=True), 1)

    def runs(self) -> Iterator[Any]:
        if not self.is_timed:
            if self.first:
                self.reading.warn("it does not state its length, so the frames come from its start")
            yield from islice(self.ahead, UNTIMED_STRIDE - 1, None, UNTIMED_STRIDE)
            return
        for offset in PASSES:
            for place in range(PLACES):
                frame = self.near((place + offset) / PLACES * self.duration)
                if frame is not None:
                    self.reached.add(frame.time)
                    yield frame
                    yield from islice(self.ahead, RUN - 1)

    def near(self, seconds: float) -> Any:
        """The key frame before that time if no run began there yet, or else the frame at it."""
        if not 0 <= seconds - self.now <= NEARBY_SECONDS:
            if not self.seek(seconds):
                return None
            key = next(self.ahead, None)
            if key is None or key.time not in self.reached:
                self.now = math.inf if key is None else self.seconds(key) or 0
                return key
        for frame in self.ahead:
            self.now = self.seconds(frame) or self.now
            if self.now >= seconds:
                return frame
        self.now = math.inf
        return None
