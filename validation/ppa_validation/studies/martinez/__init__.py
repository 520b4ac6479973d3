"""Martinez-Sanchez, Baumeister and Lučić, Comput. Methods Programs Biomed. (2022).

doi:10.1016/j.cmpb.2022.106693. What the paper calls L is H = L - r here. Lengths are in voxels, and
parameters that the text leaves out are those of the authors' scripts.
"""

STUDIES = {
    "patterns": ["martinez-fig4"],
    "univariate": ["martinez-fig5"],
    "bivariate": ["martinez-fig6"],
    "membrane": ["martinez-fig7"],
    "volumes": ["martinez-figS1", "martinez-figS2", "martinez-figS3", "martinez-figS4"],
    "inference": ["martinez-inference"],
    "ribosomes": ["martinez-fig8", "martinez-fig9"],
}
