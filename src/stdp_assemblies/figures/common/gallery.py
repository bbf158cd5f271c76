"""A Markdown page with the claims and every figure."""

import io
from collections.abc import Mapping

import pandas as pd

from stdp_assemblies.analysis.claims import read_table
from stdp_assemblies.analysis.verdicts import tally


def _judged(claims: pd.DataFrame) -> pd.Series:
    return claims["verdict"] + " (" + claims["value"] + ")"


def _share(row: pd.Series) -> str:
    if not row["share"]:
        return str(row["verdict"])
    share, low, high = (f"{100 * float(row[k]):.0f}" for k in ("share", "share_low", "share_high"))
    cause = f", with {row['holds_when']} {row['decided_by']}" * bool(row["decided_by"])
    return f"{row['verdict']}: {share}% ({low} to {high}) of {row['tested']}{cause}"


def gallery_page(
    captions: Mapping[str, str], claims: pd.DataFrame, calibrated: str, shares: str
) -> str:
    """`calibrated` and `shares` are the text of those tables, or empty if there are none."""
    claims = claims.set_index("id")
    table = claims[["figure", "claim", "criterion"]].assign(**{"verdict (value)": _judged(claims)})
    lines = ["# Gallery", "", "The target `gallery` writes this page.", "", "## Claims", ""]
    lines += [tally(claims["verdict"]) + ".", ""]
    if calibrated:
        other = read_table(io.StringIO(calibrated)).set_index("id")
        table["calibrated"] = _judged(other)
        lines += [f"With the calibrated set, {tally(other['verdict'])}.", ""]
    if shares:
        table["share of samples"] = (
            read_table(io.StringIO(shares)).set_index("id").apply(_share, axis=1)
        )
    table = table.fillna("").reset_index()
    for cells in (table.columns, ["---"] * table.shape[1], *table.to_numpy()):
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    for name, caption in captions.items():
        lines += ["", f"## {name}", "", f"![{name}]({name}.png)", "", caption.strip()]
    return "\n".join(lines) + "\n"
