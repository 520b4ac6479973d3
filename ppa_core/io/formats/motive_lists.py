"""The particle lists of the MATLAB packages: Dynamo tables, and TOM and STOPGAP motive lists."""

from ppa_core.io.sheet import Axis, Layout, Sheet


def stopgap_layout(sheet: Sheet) -> Layout:
    """The layout of a STOPGAP motive list, which is a STAR file."""
    shifts = [sheet.numbers(f"{a}_shift") if sheet.has(f"{a}_shift") else 0.0 for a in "xyz"]
    return Layout(
        "STOPGAP motive list",
        [Axis(f"orig_{a}", "px", shift=shift) for a, shift in zip("xyz", shifts, strict=True)],
        image=sheet.present("tomo_num"),
        channel=sheet.first("class"),
        volume=True,
    )
