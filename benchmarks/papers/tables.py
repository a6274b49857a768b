"""Print one table in Markdown. Paired figures are ours / published."""

import sys
from itertools import product
from statistics import mean

from benchmarks.papers import published
from benchmarks.papers.measurements import Files, read
from benchmarks.sets import table_head, table_row

UNPINNED = {"eye": "`compress`", "psnr": "`compress --tune psnr`"}


def title(text: str, note: str) -> None:
    print(f"\n### {text}\n\n{note}")


def beside(ours: float, paper: float | None) -> str:
    return f"{ours:.2f} / {'-' if paper is None else f'{paper:.2f}'}"


def idid_2(files: Files) -> None:
    title(
        "IDID paper, Table II",
        "PSNR, ours / published. The paper's grey Kodak images differ from ours.",
    )
    table_head("image", "down", *published.IDID_UPS)
    for image, lines in published.IDID_2.items():
        ours = {(row["down"], row["up"]): row["psnr"] for row in files[f"exact/{image}"]}
        for down, line in zip(published.IDID_DOWNS, lines, strict=True):
            cells = zip(published.IDID_UPS, line, strict=True)
            table_row(image, down, *(beside(ours[down, up], paper) for up, paper in cells))
        blocks = enumerate(files[f"blockwise/{image}"])
        table_row(
            image,
            "idid, blockwise",
            *(beside(row["psnr"], lines[2 + i][i]) for i, row in blocks),
        )


def idid_3(files: Files) -> None:
    title(
        "IDID paper, Table III",
        "PSNR, ours / published. The pairs are pinned to 2× and standard tables, as in the paper.",
    )
    pairs = list(product(("direct", "idid"), published.IDID_UPS))
    table_head("image, bpp", "plain JPEG", *map(" + ".join, pairs), *UNPINNED.values())
    for name, line in published.IDID_3.items():
        pinned = [files[f"jpeg/{name}_{down}_{up}"][0] for down, up in pairs]
        cells = zip([pinned[0]["plain_psnr"], *(row["psnr"] for row in pinned)], line, strict=True)
        table_row(
            name.replace("_", ", "),
            *(beside(ours, paper) for ours, paper in cells),
            *(f"{files[f'unpinned/{name}_{tune}'][0]['psnr']:.2f}" for tune in UNPINNED),
        )


def by_interpolator(
    files: Files,
    images: tuple[str, ...],
    figures: dict,
    score=lambda row: row["psnr"],
    small: str = "direct samples",
) -> None:
    (rows,) = files.values()
    ours = {(row["up"], row["image"]): score(row) for row in rows}
    table_head(f"{small} enlarged by", *images)
    for up, line in figures.items():
        cells = zip(images, line, strict=True)
        table_row(up, *(beside(ours[up, image], paper) for image, paper in cells))


def survey_2(files: Files) -> None:
    title(
        "Survey, Table II",
        "Milliseconds of CPU time to enlarge one channel of kodim03, with reading and writing.\n"
        "The published times are C on a 1.6 GHz Pentium M, so only their order compares.",
    )
    (rows,) = files.values()
    table_head("", *(row["up"] for row in rows))
    table_row("ours", *(f"{row['milliseconds']:.1f}" for row in rows))
    table_row("published", *(published.SURVEY_2[row["up"]] for row in rows))


def survey_3(files: Files) -> None:
    title(
        "Survey, Table III", "The mean of the channels' PSNR, ours / published, on the same images."
    )
    by_interpolator(
        files, published.SURVEY_IMAGES, published.SURVEY_3, lambda row: mean(row["psnr_channels"])
    )


def survey_4(files: Files) -> None:
    title("Survey, Table IV", "Mean ΔE, ours / published, on the same images.")
    by_interpolator(files, published.SURVEY_IMAGES, published.SURVEY_4, lambda row: row["delta_e"])


def apdct(files: Files) -> None:
    title(
        "APDCT paper, Table 1",
        "PSNR, ours / published. The paper's cameraman differs from ours.",
    )
    by_interpolator(files, published.APDCT_IMAGES, published.APDCT)


def grey_polynomial(files: Files) -> None:
    title(
        "Grey polynomial paper, Tables 1 and 3",
        "PSNR, ours / published. The paper's images are in colour and ours are grey.",
    )
    by_interpolator(files, published.POLYNOMIAL_IMAGES, published.POLYNOMIAL, small="a box average")


def learned(files: Files) -> None:
    title(
        "Rescaling benchmarks",
        "PSNR on Set5 / Set14 through 8-bit PNG files, without a border as wide as the factor.",
    )
    table_head("factor", "pair", "luma", "RGB", "small image against a bicubic shrink, RGB")
    ways = {
        "bicubic": "bicubic",
        "lanczos3": "IDID, lanczos3",
        "learned": "learned",
        "refined": "learned, `--refine`",
    }

    def cell(way: str, factor: int, score: str) -> str:
        if (way, score) == ("bicubic", "small"):
            return "-"
        means = (files[f"means/{name}_{way}_{factor}_{score}"] for name in ("set5", "set14"))
        return " / ".join(f"{row['psnr']:.2f}" for (row,) in means)

    for factor, (way, name) in product((2, 4), ways.items()):
        table_row(
            f"{factor}×", name, *(cell(way, factor, score) for score in ("luma", "rgb", "small"))
        )
    for (factor, name), scores in published.RESCALERS.items():
        table_row(f"{factor}×", f"published: {name}", "{:.2f} / {:.2f}".format(*scores), "-", "-")


if __name__ == "__main__":
    globals()[sys.argv[1]](read(sys.argv[2:]))
