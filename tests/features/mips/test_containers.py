"""`idid mips`, with its files read by programs that share no code with it."""

import os
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from benchmarks.mips import plane, views
from benchmarks.mips.chains import bricks
from benchmarks.viewers.programs import FACING, lacks_opengl, mipmapped
from idid_cli import mips
from tests.features.mips.programs import by_node, require, require_programs
from tests.support import (
    error_line,
    files_in,
    idid,
    load,
    native,
    photo,
    pixels_of,
    psnr,
    rows,
    save,
    sprite,
)

KTX_PARSE = Path(sys.prefix, "node_modules/ktx-parse/dist/index.mjs")
DDS_LOADER = Path(sys.prefix, "node_modules/three/examples/jsm/loaders/DDSLoader.js")
READ_DDS = """
const {DDSLoader} = await import(process.argv[1]), {readFileSync} = await import("node:fs");
console.log(JSON.stringify(process.argv.slice(2).map(path => {
    const {mipmaps} = new DDSLoader().parse(new Uint8Array(readFileSync(path)).buffer, true);
    const hex = data => Buffer.from(data).toString("hex");
    return mipmaps.map(({width, height, data}) => [width, height, hex(data)]);
})));
"""
READ_KTX2 = """
const ktx = await import(process.argv[1]), {readFileSync} = await import("node:fs");
console.log(JSON.stringify(process.argv.slice(2).map(path => {
    const file = ktx.read(readFileSync(path));
    const format = Object.keys(ktx).find(name => /^VK_/.test(name) && ktx[name] === file.vkFormat);
    const levels = file.levels.map(level => Buffer.from(level.levelData).toString("hex"));
    return {...file, format, levels, offsets: file.levels.map(level => level.levelData.byteOffset)};
})));
"""
# Codec, kind, the channels that are compared, DXGI_FORMAT and VkFormat.
FORMATS = [
    ("rgba", "colour", 4, 29, "R8G8B8A8_SRGB"),
    ("rgba", "data", 4, 28, "R8G8B8A8_UNORM"),
    ("bc1", "colour", 3, 72, "BC1_RGB_SRGB_BLOCK"),
    ("bc1", "data", 3, 71, "BC1_RGB_UNORM_BLOCK"),
    ("bc3", "colour", 4, 78, "BC3_SRGB_BLOCK"),
    ("bc3", "data", 4, 77, "BC3_UNORM_BLOCK"),
    ("bc4", "data", 1, 80, "BC4_UNORM_BLOCK"),
    ("bc5", "data", 2, 83, "BC5_UNORM_BLOCK"),
    ("bc7", "colour", 4, 99, "BC7_SRGB_BLOCK"),
    ("bc7", "data", 4, 98, "BC7_UNORM_BLOCK"),
]
SIZES = [(44, 20), (22, 10), (11, 5), (5, 2), (2, 1), (1, 1)]


def source(channels):
    ramp = np.linspace(100, 255, 44).astype(np.uint8) * np.ones((20, 1), np.uint8)
    image = np.dstack([coffee_blur(), ramp])
    return (
        image[..., :3] * np.uint8([1, 1, 0]) if channels == 2 else image[..., :channels].squeeze()
    )


def coffee_blur():
    return np.asarray(Image.fromarray(photo(5, 11)).resize((44, 20), Image.BICUBIC))


def written(codec, kind, channels, suffix, *flags):
    path = Path(f"{codec}-{kind}.{suffix}")
    idid(
        "mips",
        save("in.png", source(channels)),
        "-o",
        path,
        "--codec",
        codec,
        "--kind",
        kind,
        *flags,
    )
    return path


def dds_levels(data, codec):
    block, at, levels = 8 if codec in ("bc1", "bc4") else 16, 148, []
    for width, height in SIZES:
        length = 4 * width * height if codec == "rgba" else -(-width // 4) * -(-height // 4) * block
        levels.append(data[at : at + length])
        at += length
    assert at == len(data)
    return levels


def decoded(data, codec, size):
    """By Pillow's decoder. Ours is that of imagecodecs."""
    if codec == "rgba":
        return np.asarray(Image.frombytes("RGBA", size, data))
    mode = {"bc4": "L", "bc5": "RGB"}.get(codec, "RGBA")
    return np.atleast_3d(Image.frombytes(mode, size, data, "bcn", int(codec[2]), codec.upper()))


@pytest.mark.parametrize(("codec", "kind", "channels", "dxgi"), [row[:4] for row in FORMATS])
def test_dds(codec, kind, channels, dxgi):
    data = written(codec, kind, channels, "dds").read_bytes()
    words = struct.unpack_from("<37I", data)
    assert (data[:4], data[84:88], words[1], words[19]) == (b"DDS ", b"DX10", 124, 32)
    assert (words[4], words[3], words[7], words[27]) == (44, 20, 6, 0x401008)
    alpha_mode = 4 if (channels, kind) == (4, "data") else 0
    assert words[32:] == (dxgi, 3, 0, 1, alpha_mode)
    wanted = mips(source(channels), kind=kind).levels
    for level, size, exact in zip(dds_levels(data, codec), SIZES, wanted, strict=True):
        found, exact = decoded(level, codec, size), np.atleast_3d(exact)
        error = np.square(found[..., :channels] - exact[..., :channels].astype(float)).mean()
        assert error <= (0 if codec == "rgba" else 50)


@pytest.mark.parametrize("codec", ["rgba", "bc1", "bc3", "bc7"])
def test_pillow_opens_a_dds_and_an_opaque_one_is_opaque(codec):
    idid("mips", save("a.png", photo()), "-o", "a.dds", "--codec", codec, "--kind", "data")
    found = load("a.dds")
    assert np.abs(found[..., :3] - photo().astype(float)).mean() < 4 and found[..., 3].min() == 255
    assert idid("mips", "a.dds", "-o", "b.dds").stderr == ""


LEGACY = {"rgba": 4, "bc1": 3, "bc3": 4, "bc4": 1, "bc5": 2}
"""The codecs that have a legacy header, and their channels."""


def legacy(codec):
    """The file, and the chain that it should hold."""
    path = written(codec, "data", LEGACY[codec], "dds", "--dds-header", "legacy")
    return path, mips(source(LEGACY[codec]), kind="data", codec=codec)


def test_three_js_loads_every_level_under_the_legacy_header():
    paths, chains = zip(*map(legacy, ["rgba", "bc1", "bc3"]), strict=True)
    for chain, found in zip(chains, by_node(DDS_LOADER, READ_DDS, paths), strict=True):
        assert found == [
            [*size, data.hex()] for size, data in zip(SIZES, chain.texels.levels, strict=True)
        ]


@pytest.mark.parametrize(
    ("program", "codec"),
    [("convert", codec) for codec in ("rgba", "bc1", "bc3")]
    + [(program, codec) for program in ("nvdecompress", "Pillow", "idid") for codec in LEGACY],
)
def test_programs_read_the_legacy_header(program, codec):
    path, chain = legacy(codec)
    if program in ("convert", "nvdecompress"):
        # Windows has a `convert` of its own, for disks.
        require_programs(program, "identify")
        result = path.with_suffix(".png" if program == "convert" else ".tga")
        arguments = [path, f"PNG32:{result}"] if program == "convert" else [path]
        subprocess.run([program, *arguments], capture_output=True, check=True)
        path = result
    found = np.atleast_3d(pixels_of(path) if program == "idid" else load(path))
    wanted = np.atleast_3d(chain.levels[0])
    assert np.abs(found[..., : LEGACY[codec]] - wanted.astype(int)).max() <= 2


def test_that_the_legacy_header_cannot_mark_srgb_is_said_once():
    save("in/a.png", photo(8, 8)), save("in/b.png", photo(8, 8))
    said = idid("mips", "in", "-o", "out", "--dds-header", "legacy").stderr
    assert said.count("cannot mark sRGB") == 1
    with pytest.warns(match="cannot mark sRGB"):
        assert mips(photo(8, 8), dds_header="legacy").to_dds() == Path("out/a.dds").read_bytes()


def test_ktx2_as_ktx_parse_reads_it():
    paths = [written(*row[:3], "ktx2") for row in FORMATS]
    files = by_node(KTX_PARSE, READ_KTX2, paths)
    for (codec, kind, channels, _, name), file in zip(FORMATS, files, strict=True):
        levels = dds_levels(written(codec, kind, channels, "dds").read_bytes(), codec)
        assert file["levels"] == [level.hex() for level in levels]
        assert file["format"] == f"VK_FORMAT_{name}"
        shape = "pixelWidth pixelHeight pixelDepth layerCount faceCount typeSize"
        assert [file[key] for key in shape.split()] == [44, 20, 0, 0, 1, 1]
        assert file["keyValue"]["KTXorientation"] == "rd"
        (descriptor,), block = file["dataFormatDescriptor"], len(levels[-1])
        assert file["offsets"] == sorted(file["offsets"], reverse=True)
        assert not any(offset % block for offset in file["offsets"])
        model, side = (1, 0) if codec == "rgba" else (127 + int(codec[2]), 3)
        assert (descriptor["colorModel"], descriptor["bytesPlane"][0]) == (model, block)
        assert descriptor["texelBlockDimension"] == [side, side, 0, 0]
        assert descriptor["transferFunction"] == (2 if kind == "colour" else 1)
        alpha = 31 if kind == "colour" else 15
        samples = {"rgba": [0, 1, 2, alpha], "bc3": [alpha, 0], "bc5": [0, 1]}.get(codec, [0])
        assert [sample["channelType"] for sample in descriptor["samples"]] == samples
        assert sum(sample["bitLength"] + 1 for sample in descriptor["samples"]) == 8 * block


@pytest.mark.parametrize(("codec", "kind", "channels"), [row[:3] for row in FORMATS])
def test_opengl_shows_each_level_as_the_chain_says(codec, kind, channels):
    require(lacks_opengl())
    image = sprite()[..., :channels]
    chain = mips(image, kind=kind, codec=codec, alpha=channels == 4)
    for level in map(np.atleast_3d, chain.levels):
        drawn = mipmapped(chain.texels, FACING, level.shape[1::-1]).copy()
        if kind == "colour":
            drawn[..., :3] = views.shown(drawn[..., :3])
        assert np.abs(255 * drawn[..., :channels] - level[..., :channels]).max() < 2.5


def test_opengl_agrees_with_the_model_and_with_the_gain():
    require(lacks_opengl())
    image = photo(128, 128)
    chain = mips(image, kind="data", edge="wrap")
    model = views.trilinear([np.moveaxis(level, 2, 0) for level in chain.levels], 45, 0)
    drawn = 255 * mipmapped(chain.texels, FACING, (45, 45))[..., :3]
    assert psnr(drawn, np.moveaxis(model, 0, 2)) > 45
    found = plane.scores(image)
    assert found["idid"][0] > max(found[name][0] for name in ("box", "Kaiser", "Lanczos")) + 0.3


def test_folders_formats_and_rows():
    save("in/a.png", photo(16, 32))
    save("in/sub/b.jpg", photo(9, 5))
    first, second = rows("mips", "-r", "in", "-o", "out")
    assert first == {
        "input": native("in/a.png"),
        "output": native("out/a.dds"),
        "input_width": 32,
        "input_height": 16,
        "width": 32,
        "height": 16,
        "input_bytes": os.path.getsize("in/a.png"),
        "bytes": 148 + 4 * 683,
        "levels": 6,
        "level": None,
        "kind": "colour",
        "codec": "rgba",
    }
    assert (second["output"], second["levels"]) == (native("out/sub/b.dds"), 4)
    assert "exists" in error_line("mips", "-r", "in", "-o", "out", status=2)
    idid("mips", "in/a.png", "-o", "out/", "--format", "ktx2", "--kind", "color")
    idid("mips", "in/a.png", "-o", "out/{name}-{width}.ktx2", "--fit", 8)
    idid("mips", "in/a.png", "-o", "out/no.dds", "--dry-run")
    assert files_in("out") == ["a-8.ktx2", "a.dds", "a.ktx2", "sub/b.dds"]
    piped = idid("mips", "-", "-o", "-", stdin=Path("in/a.png").read_bytes()).stdout_bytes
    assert piped == Path("out/a.dds").read_bytes() == mips(photo(16, 32)).to_dds()


def test_a_template_gives_a_file_for_each_level_at_full_depth():
    image = photo(16, 4, "L") * np.uint16(250)
    found = rows("mips", save("a.png", image), "-o", "out/{name}-{level}")
    assert [row["level"] for row in found] == list(range(5))
    for row, level in zip(found, mips(image).levels, strict=True):
        assert Path(row["output"]) == Path(f"out/a-{row['level']}.png")
        assert np.array_equal(load(row["output"]), level)
    os.remove("out/a-3.png")
    (row,) = rows("mips", "a.png", "-o", "out/{name}-{level}", "--skip-existing")
    assert row["level"] == 3
    assert "would both" in error_line("mips", "a.png", "-o", "{width}.png", status=1)
    assert "16-bit" in error_line("mips", "a.png", "-o", "a.dds", status=0)


def test_colour_is_converted_to_srgb_and_data_is_not():
    linear = PngImagePlugin.PngInfo()
    linear.add(b"gAMA", struct.pack(">I", 100_000))
    save("a.png", np.full((4, 4, 3), 128, np.uint8), pnginfo=linear)
    assert "converted to sRGB" in error_line("mips", "a.png", "-o", "a.dds", status=0)
    assert (pixels_of("a.dds") == (188, 188, 188, 255)).all()
    assert idid("mips", "a.png", "-o", "{level}.tga", "--kind", "data").stderr == ""
    assert (load("0.tga") == 128).all()


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("rgb.png -o a.png", 2, "a chain needs .dds, .ktx2"),
        ("rgb.png -o {level}.dds", 2, "leave out {level}"),
        ("rgb.png -o {level}.png --codec bc1", 2, "only in .dds and .ktx2"),
        ("rgb.png -o a.dds --format ktx2", 2, "does not match"),
        ("rgb.png -o a.dds --codec bc6h", 2, "HDR formats such as BC6H"),
        ("rgb.png -o a.dds --codec bc5", 2, "BC5 cannot hold sRGB colour"),
        ("rgb.png -o a.dds --codec bc4 --kind normal", 2, "use bc5"),
        ("rgb.png -o a.dds --method direct", 2, "by idid or by a kernel"),
        ("rgba.png -o a.dds --alpha-test 128", 2, "between 0 and 1"),
        ("rgba.png -o a.dds --alpha-test 0.5 --codec bc1", 2, "BC1 holds no alpha"),
        ("rgba.png -o a.dds --codec bc1", 1, "rgba.png: BC1 cannot hold its alpha"),
        ("rgb.png -o a.dds --codec bc4 --kind data", 1, "BC4 holds one channel"),
        ("rgb.png -o a.dds --codec bc5 --kind data", 1, "BC5 cannot hold its blue"),
        ("rgb.png -o a.dds --codec bc5 --kind normal", 1, "Z is negative"),
        ("rgb.png -o a.dds --codec bc7 --fit 50", 1, "not 50x33; give --size 48x32"),
        ("rgb.png -o a.dds --codec bc7 --dds-header legacy", 2, "BC7 has no legacy"),
        ("grey.png -o a.dds --kind normal", 1, "it is grey"),
        ("float.tif -o a.dds", 1, "HDR"),
        ("pq.png -o a.dds", 1, "HDR textures are not made, and it is in PQ"),
        ("bands.npy -o a.dds --kind data", 1, "5 channels"),
        ("pages.tif -o a.dds", 1, "cube maps and texture arrays"),
        ("cube.dds -o a.dds", 1, "cube map"),
    ],
)
def test_refusals(arguments, status, words):
    for name, image in ("rgb", photo()), ("rgba", sprite()), ("grey", photo(mode="L")):
        save(f"{name}.png", image)
    pq = PngImagePlugin.PngInfo()
    pq.add(b"cICP", bytes([9, 16, 0, 1]))
    save("pq.png", photo(), pnginfo=pq)
    save("pages.tif", photo(), save_all=True, append_images=[Image.fromarray(photo())] * 5)
    tifffile.imwrite("float.tif", photo(mode="L") / np.float32(50))
    np.save("bands.npy", np.zeros((8, 8, 5), np.uint8))
    cube = bytearray(mips(photo(4, 4)).to_dds())
    cube[136] = 4
    Path("cube.dds").write_bytes(cube)
    before = files_in(".")
    assert words in error_line("mips", *arguments.split(), status=status)
    assert files_in(".") == before


def test_without_the_extra_rgba_works_and_blocks_get_one_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "ispc_texcomp", None)
    save("in/a.png", photo())
    save("in/b.png", photo())
    assert "`texture` extra" in error_line("mips", "in", "-o", "out", "--codec", "bc7", status=1)
    idid("mips", "in/a.png", "-o", "a.ktx2")


def test_what_is_said():
    def said(*arguments):
        return error_line("mips", *arguments, "-o", "a.dds", status=0)

    assert "n.png: warning: it looks like a normal map" in said(save("n.png", bricks(64)[1]))
    assert "outside DDS" in error_line(
        "mips", "n.png", "-o", "a.ktx2", "--kind", "normal", "--dds-header", "legacy", status=0
    )
    assert "has no alpha" in said(save("a.png", photo()), "--alpha-test", 0.5)
    assert "--strength does nothing" in said("a.png", "--method", "box", "--strength", 0.5)
    assert "left out of the DDS: comments" in said(save("a.jpg", photo(), comment="mine"))
