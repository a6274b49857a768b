"""Places in the picture that XMP names: faces, and a panorama's part of its sphere."""

from idid_cli.files.metadata.change import Change, Crop
from idid_cli.files.metadata.packets import Node, Packet

REGIONS, PANORAMA = "marked regions", "panorama geometry"
PANORAMA_SIZES = (
    ("GPano:CroppedAreaImageWidthPixels", "GPano:CroppedAreaImageHeightPixels"),
    ("GPano:FullPanoWidthPixels", "GPano:FullPanoHeightPixels"),
    ("GPano:CroppedAreaLeftPixels", "GPano:CroppedAreaTopPixels"),
)


def follow(packet: Packet, change: Change) -> list[str]:
    """Returns what had to go."""
    lost = [] if follow_panorama(packet, change) else [PANORAMA]
    for node in packet.root.walk():
        if node.name == "mwg-rs:AppliedToDimensions":
            packet.put(node.find("stDim:w"), str(change.new.width))
            packet.put(node.find("stDim:h"), str(change.new.height))
        elif node.name == "rdf:li" and not follow_region(packet, node, change):
            packet.remove(node)
            lost.append(REGIONS)
        elif node.name == "Iptc4xmpExt:ImageRegion":
            units = {packet.text(unit) for unit in node.all("Iptc4xmpExt:rbUnit")}
            if change.moves or (b"pixel" in units and change.new != change.old):
                packet.remove(node)
                lost.append(REGIONS)
        elif node.name.startswith("acdsee-rs:") and change.moves:
            packet.remove(node)
            lost.append(REGIONS)
    return lost


def moved(box: Crop, change: Change) -> Crop | None:
    """A box in shares of the old size, as shares of the new. None if it is cropped away."""
    (old_width, old_height), (width, height) = change.old, change.new
    x0, y0 = change.point(box.left * old_width, box.top * old_height)
    x1, y1 = change.point((box.left + box.width) * old_width, (box.top + box.height) * old_height)
    left, right = max(0, min(x0, x1) / width), min(1, max(x0, x1) / width)
    top, bottom = max(0, min(y0, y1) / height), min(1, max(y0, y1) / height)
    return Crop(left, top, right - left, bottom - top) if left <= right and top <= bottom else None


def follow_region(packet: Packet, item: Node, change: Change) -> bool:
    """False if the item is a region that no longer holds."""
    inner = (
        n for child in item.children if child.name == "rdf:Description" for n in child.children
    )
    for node in (*item.children, *inner):
        if node.name == "mwg-rs:Area":
            return follow_area(packet, node, change)
        if node.name == "MPReg:Rectangle" and change.moves:
            try:
                box = moved(Crop(*map(float, packet.text(node).split(b","))), change)
            except (TypeError, ValueError):
                return False
            packet.put(node, ", ".join(f"{value:.6f}" for value in box or ()))
            return box is not None
    return True


def follow_area(packet: Packet, area: Node, change: Change) -> bool:
    """The Metadata Working Group's: a centre, with a width and a height, a diameter or nothing."""
    nodes = [area.find(f"stArea:{name}") for name in "xywh"]
    x, y, width, height = (packet.number(node) or 0 for node in nodes)
    in_pixels = packet.text(area.find("stArea:unit")) == b"pixel"
    if not (change.moves or in_pixels):
        return True
    across, down = change.old if in_pixels else (1, 1)
    box = Crop((x - width / 2) / across, (y - height / 2) / down, width / across, height / down)
    if not (new := moved(box, change)):
        return False
    across, down = change.new if in_pixels else (1, 1)
    values = new.left + new.width / 2, new.top + new.height / 2, new.width, new.height
    for node, value, unit in zip(nodes, values, (across, down) * 2, strict=True):
        packet.put(node, f"{value * unit:.6g}")
    if diameter := packet.number(node := area.find("stArea:d")):
        # As a share it is one of the shorter side.
        shares = 1 if in_pixels else min(change.old) / min(change.new)
        packet.put(node, f"{diameter * shares * min(change.lengths(1, 1)):.6g}")
    return True


def follow_panorama(packet: Packet, change: Change) -> bool:
    nodes = [packet.root.find(name) for names in PANORAMA_SIZES for name in names]
    if not any(nodes):
        return True
    if change.turn != 1:
        packet.remove(*(node for node in packet.root.walk() if node.name.startswith("GPano:")))
        return False
    width, height, full_width, full_height, left, top = (packet.number(n) or 0 for n in nodes)
    # An earlier resize may have left the sizes behind; they still hold as proportions.
    across, down = (
        change.old.width / (width or change.old.width),
        change.old.height / (height or change.old.height),
    )
    crop = change.crop if change.moves else Crop(0, 0, *change.old)
    values = (
        *change.new,
        *change.lengths(full_width * across, full_height * down),
        *change.lengths(left * across + crop.left, top * down + crop.top),
    )
    for node, value in zip(nodes, values, strict=True):
        packet.put(node, str(round(value)))
    return True
