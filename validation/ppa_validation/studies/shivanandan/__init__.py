"""Shivanandan, Unnikrishnan and Radenovic, preprint of Sci. Rep. 6:31164 (2016).

"On characterizing membrane protein clusters with model-free spatial correlation approaches".
The text used was converted from PDF, so a slip in a formula may be the conversion's.
"""

STUDIES = (
    "models",
    "radius",
    "radius_simulated",
    "normalized",
    "model_choice",
    "exponential",
    "exponential_simulated",
    "powerlaw",
)
