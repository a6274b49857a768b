"""One file's mip chain: in a container, or as an image for each level."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from idid_cli.batch.jobs import Item, Row, Skipped
from idid_cli.core.mips.levels import level_sizes
from idid_cli.errors import IdidError, Warn, keep_quiet
from idid_cli.features.mips.chain import chain_of
from idid_cli.features.mips.levels import levels_of
from idid_cli.features.mips.options import ChainRequest
from idid_cli.features.mips.texture import Texture
from idid_cli.features.placing import resized
from idid_cli.files.formats import Format
from idid_cli.files.metadata import Crop
from idid_cli.files.picture import Picture
from idid_cli.files.writer import fit
from idid_cli.jobs.file_access import Files

CONTAINERS = {name: Format(name, f".{name}", None, "alpha channels") for name in ("dds", "ktx2")}
HDR_CURVES = {16: "PQ", 18: "HLG"}
"""By their numbers in H.273."""


@dataclass(frozen=True)
class Mips:
    request: ChainRequest
    files: Files

    def __call__(self, item: Item, warn: Warn) -> Iterator[Row | Skipped]:
        source, request = self.files.open(item), self.request
        picture = source.picture(warn)
        check_is_plain(picture)
        kept, top = request.plan(picture.frames[0].size, keep_quiet)
        if item.format == "dds":
            top = request.top_in_dds(top, keep_quiet)
        sizes, container = level_sizes(top), CONTAINERS.get(str(item.format))

        @cache
        def level_pictures() -> list[Picture]:
            plain, texture = self.prepared(picture, str(item.format), warn)
            frame = replace(plain.frames[0], alpha_is_data=texture.alpha == "data")
            if request.kind == "normal" and frame.pixels.shape[2] == 2:
                frame = replace(frame, alpha=False, spare=0)
            return [
                resized(plain, [replace(frame, pixels=level)], None, [Crop(*kept)])
                for level in levels_of(texture, frame.pixels.dtype)
            ]

        def make(level: int, output: Item) -> Row:
            if self.files.dry_run:
                pass
            elif container:
                self.files.write_bytes(self.packed(picture, container, warn), output)
            else:
                self.files.write(level_pictures()[level], output, warn)
            return source.row(picture, output, sizes[level], not self.files.dry_run) | {
                "levels": len(sizes),
                "level": None if container else level,
                "kind": request.kind,
                "codec": request.codec.name,
            }

        return self.files.each_size(item, sizes[:1] if container else sizes, make)

    def prepared(self, picture: Picture, format_name: str, warn: Warn) -> tuple[Picture, Texture]:
        """The picture in sRGB, or for other kinds with no colour space, and as a texture."""
        # The levels are made anew, so those of the input are no loss.
        lost = [name for name in picture.metadata.left_out if name != "mipmaps"]
        metadata, notes = replace(picture.metadata, left_out=lost), list[str]()
        if self.request.kind != "colour":
            # Editors give every file a colour space, and these numbers are no colours.
            metadata = replace(metadata, icc=None, colour={})
        picture = replace(picture, metadata=metadata)
        if self.request.kind == "colour" and picture.may_describe_colour:
            from idid_cli.files.colour_fitting import to_srgb

            picture = to_srgb(picture, format_name, notes.append)
        frame = picture.frames[0]
        opacity = frame.alpha and not frame.alpha_is_data
        texture = Texture.of(frame.pixels, opacity, self.request, notes.append)
        # A file that is refused gets that one line.
        for note in notes:
            warn(note)
        return picture, texture

    def packed(self, picture: Picture, container: Format, warn: Warn) -> bytes:
        picture, texture = self.prepared(picture, container.name, warn)
        # Only to say what the container has no place for.
        fit(picture, container, self.files.encoding, warn)
        # The command says once what the header cannot mark, and not for each file.
        chain = chain_of(texture, keep_quiet)
        if container.name == "ktx2":
            return chain.to_ktx2()
        self.request.top_in_dds(texture.top, warn)
        return chain.to_dds()


def check_is_plain(picture: Picture) -> None:
    if (count := len(picture.frames)) > 1:
        raise IdidError(
            f"it has {count} frames, and cube maps and texture arrays are not made; "
            "save each by itself"
        )
    if curve := HDR_CURVES.get(int.from_bytes(picture.metadata.colour.get(b"cICP", b"")[1:2])):
        raise IdidError(f"HDR textures are not made, and it is in {curve}; convert it to sRGB")
