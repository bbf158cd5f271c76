"""A Markdown page with the claims and every figure."""

from collections.abc import Mapping

import pandas as pd

from stdp_assemblies.analysis.verdicts import tally


def gallery_page(captions: Mapping[str, str], claims: pd.DataFrame) -> str:
    lines = ["# Gallery", "", "The target `gallery` writes this page.", "", "## Claims", ""]
    lines += [tally(claims["verdict"]) + ".", ""]
    for cells in (claims.columns, ["---"] * claims.shape[1], *claims.to_numpy()):
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    for name, caption in captions.items():
        lines += ["", f"## {name}", "", f"![{name}]({name}.png)", "", caption.strip()]
    return "\n".join(lines) + "\n"
