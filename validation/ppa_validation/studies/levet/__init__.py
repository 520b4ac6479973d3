"""Levet, Front. Bioinform. 3:1249291 (2023). Its Fig. 3 is benchmarks/speed/voronoi.py."""

STUDIES = {
    "sizes": ["levet-laws"],
    "clusters": ["levet-fig4"],
}
