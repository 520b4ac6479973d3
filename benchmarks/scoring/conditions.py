"""The tables that tests and segmentations share."""

from collections.abc import Callable

import pandas as pd

from page_tables import Tables

#: The conditions in 2D that need only positions. spatstat gets a polygon, and no mask.
CHOSEN = "even", "concave", "coordinates", "outlines", "trends", "membranes", "rounding"


def checks_passed(
    tables: Tables, title: str, battery: Callable, methods: dict[str, Callable], *more: str
) -> None:
    """Two rows for each method: the checks that it passed without clusters, and with them."""
    frames = {
        name: battery(method, conditions=(*CHOSEN, *more), dims=2).to_frame()
        for name, method in methods.items()
    }
    conditions = next(iter(frames.values())).condition.unique()
    tables.start(title, ["Method", "Specimens", *(f"`{each}`" for each in conditions)])
    for name, frame in frames.items():
        for clustered, own in frame.groupby("clustered"):
            passed = (own.passed[own.condition == each] for each in conditions)
            cells = [f"{each.sum()} of {len(each)}" if len(each) else "" for each in passed]
            labels = ["", "with clusters"] if clustered else [name, "no clusters"]
            tables.add([*labels, *cells])


def best_in_bold(values: pd.Series, form: str) -> list[str]:
    """The `values` as text, with the greatest of them marked."""
    texts = [form.format(each) for each in values]
    return [f"**{text}**" if text == form.format(values.max()) else text for text in texts]
