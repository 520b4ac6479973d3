"""Table 1 and Eqs. 4-8 and 12: the models' g and K, against those derived from their kernels."""

import mpmath as mp
import sympy as sp

from ppa_theory import cluster_model, symbols
from ppa_theory.symbolic.count_laws import pair_factor_expr
from ppa_theory.symbols import beta, r
from ppa_validation.claims import Claim, exactly
from ppa_validation.studies.shivanandan import published
from ppa_validation.studies.shivanandan.published import LABELS, source
from ppa_validation.studies.shivanandan.second_route import SAME_FORMULA, formula_gap, unit_function
from ppa_validation.study import Findings, Settings

TABLE_1 = source("table1", "Table 1")
EQUATIONS = source("eq", "Eqs. 4-8 and 12")


def run(settings: Settings) -> Findings:
    return Findings([*table_1(), *equations()], [])


def table_1() -> list[Claim]:
    claims = []
    for name, label in LABELS.items():
        model = cluster_model(name)
        for key, quantity, derived, printed in (
            ("g", "g - 1", model.pcf_expr - 1, sp.Mul(*published.PCF[name])),
            ("k", "K - πr²", model.k_expr - sp.pi * r**2, published.K_EXCESS[name]),
        ):
            statement = f"{label} {quantity}: relative gap between derived and printed formula"
            gap = formula_gap(derived, printed)
            claims.append(TABLE_1.holds(f"{name}.{key}", statement, "formula", gap, SAME_FORMULA))
    beyond = TABLE_1.corrects(
        "disk.k_beyond",
        "Disk κ (K - πr²) beyond r = 2R",
        exactly(0),
        cluster_model("disk").k_excess(3, scale=1, kappa=1),
        exactly(unit_function(published.K_EXCESS["disk"])(2)),
        "Only g - 1 is 0 there. K keeps the excess 1/κ that the printed formula reaches at 2R.",
    )
    return [*claims, beyond]


def equations() -> list[Claim]:
    gaussian, disk = cluster_model("gaussian"), cluster_model("disk")
    share = sp.Rational(2, 3)
    geometric = sp.limit(pair_factor_expr("geometric"), symbols.mu, sp.oo)
    printed_g = sp.Mul(*published.PCF["gaussian"])
    slope = gaussian.k_expr.diff(r) / (2 * sp.pi * r)

    # With g = 1 + exp(-r) and unit density, which is varGamma at κ = 1/2π.
    integral = cluster_model("vargamma").points_per_cluster(1, scale=1, kappa=1 / (2 * mp.pi))
    quadrature = mp.quad(lambda x: 2 * mp.pi * x * mp.exp(-x), [0, mp.inf])
    return [
        EQUATIONS.corrects(
            "4",
            "Points per cluster for g = 1 + exp(-r) at unit density, which N_a gives as 2π",
            exactly(1 + quadrature),
            integral,
            exactly(2 * mp.pi),
            'Eq. 4 has a "1 +" that N_a and Table 3 omit.',
        ),
        EQUATIONS.holds(
            "5.geometric",
            "E[S(S - 1)] / μ² for geometric counts at large μ",
            2,
            geometric,
            exactly(2),
        ),
        EQUATIONS.holds(
            "6", "E[S(S - 1)] / μ² for Poisson counts", 1, pair_factor_expr("poisson"), exactly(1)
        ),
        EQUATIONS.holds(
            "7",
            "g = K' / 2πr: relative gap for the Gaussian",
            "formula",
            formula_gap(slope, 1 + printed_g),
            SAME_FORMULA,
        ),
        EQUATIONS.holds(
            "8",
            "A background multiplies g - 1 by β²: relative gap for the Gaussian",
            "formula",
            formula_gap((gaussian.pcf_expr - 1).subs(beta, share), share**2 * printed_g),
            SAME_FORMULA,
        ),
        EQUATIONS.holds(
            "12",
            "Disk K with a background: relative gap",
            "formula",
            formula_gap(
                disk.k_expr.subs(beta, share), share**2 * published.K_EXCESS["disk"] + sp.pi * r**2
            ),
            SAME_FORMULA,
        ),
    ]
