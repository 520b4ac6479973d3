"""Shivanandan, Unnikrishnan and Radenovic, preprint of Sci. Rep. 6:31164 (2016).

"On characterizing membrane protein clusters with model-free spatial correlation approaches".
The text used was converted from PDF, so a slip in a formula may be the conversion's.
"""

STUDIES = {
    "models": [],
    "radius": ["shivanandan-fig1"],
    "radius_simulated": ["shivanandan-fig2", "shivanandan-figS1"],
    "normalized": ["shivanandan-fig3"],
    "model_choice": ["shivanandan-fig4"],
    "exponential": ["shivanandan-fig5a", "shivanandan-figS2", "shivanandan-figS3"],
    "exponential_simulated": ["shivanandan-fig5b", "shivanandan-figS4"],
    "powerlaw": ["shivanandan-figS5"],
}
