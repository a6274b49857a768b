"""`detect` on video files."""

import shutil
import socket
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from idid_cli.core.detect.whole_sizes import WEAKEST, without_blocks
from idid_cli.files.picture import Reading
from idid_cli.files.video import MOST_FRAMES, read_stills
from tests.support import COMMAND, coffee, error_line, idid, load, psnr, rows

av = pytest.importorskip("av")


def write(path, frames, codec="ffv1", layout="bgr0", rate=2, **options):
    with av.open(str(Path(path).absolute()), "w") as container:
        stream = container.add_stream(codec, rate=rate, options=options)
        encoder = stream.codec_context
        encoder.height, encoder.width = frames[0].shape[:2]
        encoder.pix_fmt = layout
        for pixels in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="rgb24")))
        container.mux(stream.encode())
    return path


def small(index):
    return coffee()[10 * index + 60 :, 15 * index + 100 :][:160, :240]


def scenes(count=6):
    return [cv2.resize(small(n), (408, 272), interpolation=cv2.INTER_LINEAR) for n in range(count)]


def stills_of(path):
    return read_stills(path, Reading(10**6, pytest.fail), lambda _: True).frames


def levels(count):
    return [np.full((32, 48, 3), level, np.uint8) for level in range(count)]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mkv", {}),
        ("a.mp4", {"codec": "libx264", "layout": "yuv420p", "g": "12"}),
        ("a.ts", {"codec": "libx264", "layout": "yuv420p", "g": "12"}),
        ("one-key-frame.mp4", {"codec": "libx264", "layout": "yuv420p", "sc_threshold": "0"}),
    ],
)
def test_the_frames_read_span_the_video(name, options):
    stills = stills_of(write(name, levels(200), **options))
    seen = [still.pixels.mean() for still in stills]
    assert len({still.seconds for still in stills}) == len(stills)
    assert 16 <= len(stills) <= MOST_FRAMES
    assert np.ptp(seen) > 130
    assert 0 <= np.diff(seen).min() <= np.diff(seen).max() < 45
    assert np.corrcoef(seen, [still.seconds for still in stills])[0, 1] > 0.999


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", {"codec": "libx264", "layout": "yuv420p", "crf": "14"}),
        ("ten-bit.mkv", {"layout": "yuv422p10le"}),
        ("raw.h264", {"codec": "libx264", "layout": "yuv444p", "crf": "10"}),
    ],
)
def test_a_letterboxed_film_that_is_mostly_black(name, options):
    frames = [np.pad(scene, ((24, 24), (0, 0), (0, 0))) for scene in scenes()]
    black = [np.zeros_like(frames[0])]
    (row,) = rows("detect", write(name, black * 20 + frames + black * 6, **options))
    assert (row["width"], row["height"], row["window"]) == (240, 160, None)
    assert row["region"] == [0, 24, 408, 272]
    assert name == "raw.h264" or 3 <= row["frames"] <= 6


def pan(width, height, count=12):
    """It moves by fractions of a pixel, so that the codec shifts what it copies."""
    moves = (np.float32([[1, 0, -40 - 1.7 * n], [0, 1, -30 - 0.6 * n]]) for n in range(count))
    return [cv2.warpAffine(coffee(), m, (width, height), flags=cv2.INTER_LANCZOS4) for m in moves]


def enlarged(frames, size):
    return [cv2.resize(frame, size, interpolation=cv2.INTER_CUBIC) for frame in frames]


def coded(frames, crf=20):
    name = write("a.mp4", frames, "libx264", "yuv420p", 24, crf=str(crf), threads="1")
    return rows("detect", name)[0]


@pytest.mark.parametrize("native", [(342, 192), (384, 216), (256, 144), (320, 180), (400, 160)])
def test_a_coded_film_gets_its_whole_size(native):
    row = coded(enlarged(pan(*native), (512, 288)))
    assert (row["width"], row["height"], row["window"], row["region"]) == (*native, None, None)
    assert (row["confidence"], row["frames"], row["inconclusive"]) == ("likely", 12, False)
    assert f"--size {native[0]}x{native[1]} " in row["command"]
    assert " -ss " not in row["command"], "the key frame is the least damaged"


def test_a_cropped_film_keeps_its_window():
    row = coded([frame[5:293, 7:519] for frame in enlarged(pan(340, 200), (544, 320))], crf=8)
    assert row["scale"] == pytest.approx((1.6, 1.6), rel=1e-3)
    assert row["window"][:2] == pytest.approx((7 / 1.6 % 1, 5 / 1.6 % 1), abs=0.05)


@pytest.mark.parametrize("before", [False, True])
def test_bars_of_a_coded_film(before):
    def barred(frames, rows):
        return [np.pad(frame, ((rows, rows), (0, 0), (0, 0))) for frame in frames]

    if before:
        row = coded(enlarged(barred(pan(340, 150), 21), (512, 288)), crf=18)
        assert (row["width"], row["height"], row["region"]) == (340, 192, None)
    else:
        row = coded(barred(enlarged(pan(340, 150), (512, 226)), 31), crf=18)
        assert (row["width"], row["height"], row["region"]) == (340, 150, [0, 31, 512, 226])


def test_the_width_alone():
    row = coded(enlarged(pan(360, 288), (512, 288)), crf=18)
    assert (row["width"], row["height"], row["confidence"]) == (360, 288, "one-axis")
    assert row["command"] is None


@pytest.mark.parametrize("native", [(330, 186), (342, 192)])
def test_a_film_scaled_field_by_field(native):
    moments = pan(*native, 24)
    frames = np.empty((12, 288, 512, 3), np.uint8)
    for field in (0, 1):
        frames[:, field::2] = enlarged([m[field::2] for m in moments[field::2]], (512, 144))
    row = coded(frames)
    assert (row["width"], row["height"], row["confidence"]) == (*native, "by-field")
    assert row["command"] is None
    assert "field by field from {}x{}".format(*native) in idid("detect", "a.mp4").stdout


@pytest.mark.parametrize(("crf", "inconclusive"), [(18, False), (42, True)])
def test_a_codecs_blocks_are_no_enlargement(crf, inconclusive):
    row = coded(pan(512, 288), crf)
    assert (row["upscaled"], row["inconclusive"]) == (False, inconclusive)


@pytest.mark.parametrize(("peak", "counts"), [(9, False), (30, True)])
def test_a_peak_on_the_macroblocks_must_outdo_their_share(peak, counts):
    scores = np.zeros(1280)
    scores[[960, 1040, 1120]] = 80, peak, 110
    scores = without_blocks(scores, np.full((6, 1), 0.2))
    assert np.flatnonzero(scores >= WEAKEST).tolist() == [1040] * counts


def test_tags_that_are_not_utf8():
    data = Path(write("a.avi", scenes(2))).read_bytes()
    assert b"Lavf" in data
    Path("a.avi").write_bytes(data.replace(b"Lavf", b"Caf\xe9"))
    assert rows("detect", "a.avi")[0]["width"] == 240


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not on PATH")
def test_empty_packets_repeat_a_frame():
    write("a.mkv", [frame for frame in levels(200)[::50] for _ in range(3)])
    command = "ffmpeg -nostdin -v error -i a.mkv -c:v libtheora -pix_fmt yuv444p a.ogv"
    subprocess.run(command.split(), check=True)
    with av.open("a.ogv") as container:
        assert sum(packet.size == 0 for packet in container.demux()) > 1
    assert {round(still.pixels.mean() / 43) for still in stills_of("a.ogv")} == {0, 1, 2, 3}


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not on PATH")
def test_the_printed_command_recovers_a_frame():
    (row,) = rows("detect", write("it's 10:30.mkv", scenes()), "--plot", "curve.png")
    assert (row["kernel"], row["confidence"], row["frames"]) == ("bilinear", "sure", 6)
    script = f'idid() {{ "$PYTHON" {" ".join(COMMAND[1:])} "$@"; }}; PYTHON=$0; {row["command"]}'
    subprocess.run(["sh", "-c", script, COMMAND[0]], check=True)
    assert max(psnr(load("it's 10:30.down.png"), small(n)) for n in range(6)) > 48


@pytest.mark.parametrize("count", [1, 5])
def test_a_flat_video(count):
    (row,) = rows("detect", write("a.mkv", levels(count)))
    assert (row["upscaled"], row["width"], row["height"]) == (False, 48, 32)


def test_folders_hold_videos_too():
    Path("films").mkdir()
    Path(write("a.mkv", levels(1))).rename("films/no-suffix")
    Path("films/notes.txt").write_text("no video")
    assert [Path(row["image"]).name for row in rows("detect", "films")] == ["no-suffix"]


def test_a_playlist_opens_no_other_file():
    write("other.mkv", scenes(1))
    Path("a.mkv").write_text("ffconcat version 1.0\nfile other.mkv\n")
    assert "a.mkv: no video in it" in error_line("detect", "a.mkv", status=1)


def test_nothing_opens_an_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{address}\n#EXT-X-ENDLIST\n"
        for name in ("a.m3u8", "a.ts"):
            Path(name).write_text(playlist)
        for name in ("a.m3u8", "a.ts", address):
            error_line("detect", name, status=1)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_bad_videos_get_one_line():
    data = Path(write("a.mkv", scenes(4))).read_bytes()
    assert "--max-pixels" in error_line("detect", "a.mkv", "--max-pixels", 1000, status=1)
    for length in (0, 30, 1000):
        Path("cut.mkv").write_bytes(data[:length])
        assert "cut.mkv" in error_line("detect", "cut.mkv", status=1)
    Path("cut.mkv").write_bytes(data[: len(data) * 2 // 3])
    assert "240x160" in idid("detect", "cut.mkv").stdout


def test_without_the_extra(monkeypatch):
    write("a.mkv", levels(1))
    monkeypatch.setitem(sys.modules, "av", None)
    assert "`video` extra" in error_line("detect", "a.mkv", status=1)
