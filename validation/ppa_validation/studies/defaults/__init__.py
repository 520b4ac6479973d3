"""The calls with no options, on simulated specimens whose truth is known."""

STUDIES: dict[str, list[str]] = {
    "patterns": [],
    "sizes": [],
    "kinds": [],
    "orientations": [],
    "stains": [],
    "structures": [],
    "groups": [],
}
