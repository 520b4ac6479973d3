"""The sources that a report's paragraph on methods may cite."""

#: For each key, the authors and the year as the text has them, and the rest of the reference.
SOURCES = {
    "andronov": (
        "Andronov et al. 2016",
        "ClusterViSu, a method for clustering of protein complexes by Voronoi tessellation in "
        "super-resolution microscopy. Sci. Rep. 6:24084.",
    ),
    "baddeley": (
        "Baddeley, Rubak and Turner 2015",
        "Spatial Point Patterns: Methodology and Applications with R. CRC Press.",
    ),
    "benjamini": (
        "Benjamini and Hochberg 1995",
        "Controlling the false discovery rate: a practical and powerful approach to multiple "
        "testing. J. R. Stat. Soc. B 57:289.",
    ),
    "clopper": (
        "Clopper and Pearson 1934",
        "The use of confidence or fiducial limits illustrated in the case of the binomial. "
        "Biometrika 26:404.",
    ),
    "coloc-tesseler": (
        "Levet et al. 2019",
        "A tessellation-based colocalization analysis approach for single-molecule localization "
        "microscopy. Nat. Commun. 10:2379.",
    ),
    "envelopes": (
        "Myllymäki et al. 2017",
        "Global envelope tests for spatial processes. J. R. Stat. Soc. B 79:381.",
    ),
    "get": (
        "Myllymäki and Mrkvička 2024",
        "GET: Global envelopes in R. J. Stat. Softw. 111(3). doi:10.18637/jss.v111.i03.",
    ),
    "hall": (
        "Hall 1992",
        "On the removal of skewness by transformation. J. R. Stat. Soc. B 54:221.",
    ),
    "hoeffding": (
        "Hoeffding 1948",
        "A class of statistics with asymptotically normal distribution. Ann. Math. Stat. 19:293.",
    ),
    "holm": (
        "Holm 1979",
        "A simple sequentially rejective multiple test procedure. Scand. J. Stat. 6:65.",
    ),
    "hubert": ("Hubert and Arabie 1985", "Comparing partitions. J. Classif. 2:193."),
    "levet": (
        "Levet 2023",
        "Optimizing Voronoi-based quantifications for reaching interactive analysis of 3D "
        "localizations in the million range. Front. Bioinform. 3:1249291.",
    ),
    "martinez": (
        "Martinez-Sanchez, Baumeister and Lučić 2022",
        "Statistical spatial analysis for cryo-electron tomography. Comput. Methods Programs "
        "Biomed. doi:10.1016/j.cmpb.2022.106693.",
    ),
    "mitchell": (
        "Mitchell, Mount and Papadimitriou 1987",
        "The discrete geodesic problem. SIAM J. Comput. 16:647.",
    ),
    "moller": (
        "Møller and Waagepetersen 2004",
        "Statistical Inference and Simulation for Spatial Point Processes. Chapman and Hall/CRC.",
    ),
    "ohser": (
        "Ohser 1983",
        "On estimators for the reduced second moment measure of point processes. Math. "
        "Operationsforsch. Stat., Ser. Stat. 14:63.",
    ),
    "ripley": ("Ripley 1977", "Modelling spatial patterns. J. R. Stat. Soc. B 39:172."),
    "shaw": (
        "Shaw, Møller and Waagepetersen 2020",
        "Globally intensity-reweighted estimators for K- and pair correlation functions. "
        "arXiv:2004.00527.",
    ),
    "shivanandan": (
        "Shivanandan, Unnikrishnan and Radenovic 2016",
        "On characterizing protein spatial clusters with correlation approaches. Sci. Rep. "
        "6:31164.",
    ),
    "sr-tesseler": (
        "Levet et al. 2015",
        "SR-Tesseler: a method to segment and quantify localization-based super-resolution "
        "microscopy data. Nat. Methods 12. doi:10.1038/nmeth.3579.",
    ),
    "vehtari": (
        "Vehtari et al. 2021",
        "Rank-normalization, folding, and localization: an improved R-hat for assessing "
        "convergence of MCMC. Bayesian Anal. 16:667.",
    ),
    "warrell": (
        "Warrell et al., preprint",
        "Generalized statistical tests for mRNA and protein subcellular spatial patterning "
        "against complete spatial randomness.",
    ),
    "westfall": ("Westfall and Young 1993", "Resampling-Based Multiple Testing. Wiley."),
}


class Citations:
    """The sources of one page. A template calls it to cite some, and ends with those `cited`."""

    def __init__(self) -> None:
        self._keys: set[str] = set()

    def __call__(self, *keys: str) -> str:
        self._keys.update(keys)
        return f"({'; '.join(SOURCES[key][0] for key in keys)})"

    @property
    def cited(self) -> list[str]:
        """The full references, in alphabetical order."""
        return sorted(". ".join(SOURCES[key]) for key in self._keys)
