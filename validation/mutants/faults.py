"""Realistic faults, each with the study that should catch it.

A fault replaces one piece of source, which must occur exactly once in its module.
"""

from typing import NamedTuple


class Fault(NamedTuple):
    """In `module`, the text `right` becomes `wrong`. A claim of `study` should then fail."""

    name: str
    module: str
    right: str
    wrong: str
    study: str


def _in(module: str, *rows: tuple[str, str, str, str]) -> list[Fault]:
    return [Fault(name, module, right, wrong, study) for name, right, wrong, study in rows]


# fmt: off
THEORY = [
    *_in(
        "ppa_theory.symbolic.models",
        ("gaussian-width", "sp.exp(-(r**2) / 2)", "sp.exp(-(r**2))", "shivanandan.models"),
        ("ising-exponent", "anomalous = sp.Rational(1, 4)", "anomalous = sp.Rational(1, 3)",
         "shivanandan.models"),
    ),
    *_in(
        "ppa_theory.symbolic.generated",
        ("geometric-law-from-0", "lambda mu: 2 * (mu - 1) / mu", "lambda mu: 2", "consistency"),
    ),
    *_in(
        "ppa_theory.estimates.peaks",
        ("peak-slope", "shape.dim * at_radius - (shape.dim - 1) * within",
         "(shape.dim + 1) * at_radius - shape.dim * within", "shivanandan.radius"),
        ("variance-digit", "305 * edge", "350 * edge", "shivanandan.normalized"),
    ),
    *_in(
        "ppa_theory.estimates.exponential",
        ("fit-range-ignored", "_sampled(shape, r_min, r_max)",
         "_sampled(shape, r_min, math.inf)", "shivanandan.exponential"),
        ("fitted-points-in-2d", "math.factorial(shape.dim)", "2", "rules"),
    ),
    *_in(
        "ppa_theory.estimates.exponential_expr",
        ("fit-formula-range", "(sp.exp(2 * span / m) - 1)", "(sp.exp(span / m) - 1)", "rules"),
    ),
    *_in(
        "ppa_theory.estimates.rules.relation",
        ("relation-ball-in-2d", "ball_volume(model.dim)", "ball_volume(2)", "rules"),
    ),
    *_in(
        "ppa_theory.estimates.decay",
        ("psf-variance-halved", "(4 * (u + psf**2))", "(4 * u + 2 * psf**2)", "rules"),
    ),
    *_in(
        "ppa_theory.estimates.rules.condition",
        ("rule-slope-in-2d", "u: dim * (v[0] - u) / r", "u: 2 * (v[0] - u) / r", "rules"),
    ),
    *_in(
        "ppa_theory.numerics.blur",
        ("directions-even-in-angle", "weights * np.sin(angle) ** (dim - 2)", "weights", "shapes"),
    ),
    *_in(
        "ppa_theory.shapes.sites",
        ("template-turns-about-z", "if dim == 2:", "if dim > 1:", "shapes"),
    ),
    *_in(
        "ppa_theory.shapes.operations",
        ("blinks-ignore-labelling", "beta * labelled * mu", "beta * mu", "shapes"),
        ("projected-along-x", "part.axes[:2], part.variances[:2]",
         "part.axes[1:], part.variances[1:]", "shapes"),
        ("stretch-by-its-root", "tuple(a * f for", "tuple(a * f ** number(0.5) for", "shapes"),
    ),
    *_in(
        "ppa_theory.symbolic.calculus.tables",
        ("tail-transform-halved", "2 ** (1 - b) / sp.gamma(b)", "2**-b / sp.gamma(b)", "shapes"),
    ),
    *_in(
        "ppa_theory.symbolic.calculus.overlaps",
        ("unequal-rings-once", "first * (1 if a == b else 2)", "first", "shapes"),
    ),
    *_in(
        "ppa_theory.symbolic.calculus.laws",
        ("ball-wave-of-order-0", "r * sp.besselj(1, k * r)", "r * sp.besselj(0, k * r)", "shapes"),
    ),
    *_in(
        "ppa_theory.estimates.edges",
        ("volume-theory-power", "_STEPS**window.dim", "_STEPS**2", "martinez.univariate"),
    ),
    *_in(
        "ppa_theory.onsager",
        ("onsager-modulus", "ellipkm1(skew**2)", "ellipkm1(abs(skew))", "ising"),
        ("ising-without-rows", " + 1j * y * q", "", "truths"),
    ),
    *_in(
        "ppa_theory.microscope.pair_terms",
        ("slab-without-error", "self.errors[2] / self.axes[2]", "0.0", "truths"),
        ("slab-without-stretch", "thickness / self.axes[2]", "thickness / self.axes[0]", "truths"),
    ),
    *_in(
        "ppa_theory.nearest",
        ("rays-flat-in-3d", "np.sin(angle) / 2", "1 / np.pi", "truths"),
    ),
]

SIMULATORS = [
    *_in(
        "ppa_sim.processes.cluster",
        ("clusters-5%-wide", "self.kappa, self.scale, self.spread",
         "self.kappa, 1.05 * self.scale, self.spread", "consistency"),
        ("stretch-not-drawn", "offspring(stretched)", "offspring(resolve_model(model, dim))",
         "truths"),
    ),
    *_in(
        "ppa_sim.processes.clusters_in_window",
        ("far-clusters-unthinned", "* np.bincount(parent) < 1", "< 1", "strip"),
        ("far-clusters-dropped", "np.bincount(parent) < 1", "np.bincount(parent) < 0",
         "consistency"),
    ),
    *_in(
        "ppa_sim.microscope.composed",
        ("shares-not-squared", "/ self.intensity) ** 2", "/ self.intensity)", "truths"),
    ),
    *_in(
        "ppa_sim.processes.cox",
        ("field-not-centred", "ceiling - self.variance / 2", "ceiling", "truths"),
    ),
    *_in(
        "ppa_sim.processes.matern",
        ("matern-one", '"ndarray")[:, 1]', '"ndarray").ravel()', "truths"),
    ),
    *_in(
        "ppa_sim.counts",
        ("fixed-siblings", ' - (law == "fixed")', "", "strip"),
        ("geometric-from-0", "rng.geometric(1 / mean, n)", "rng.geometric(1 / mean, n) - 1",
         "consistency"),
    ),
    *_in(
        "ppa_sim.particles.hard_core",
        ("particles-2%-small", "generator, self.radius, self.shape",
         "generator, 0.98 * self.radius, self.shape", "martinez.patterns"),
    ),
    *_in(
        "ppa_sim.particles.packing",
        ("particles-2%-large", "int64), np.full(capacity, radius,",
         "int64), np.full(capacity, 1.02 * radius,", "martinez.patterns"),
    ),
    *_in(
        "ppa_sim.processes.synthetic",
        ("sinusoid-threshold", "mean(axis=1) > self.threshold",
         "mean(axis=1) > self.threshold**1.1", "martinez.patterns"),
        ("links-10%-long", "normal(self.mean, self.sd, size)",
         "normal(1.1 * self.mean, self.sd, size)", "martinez.ribosomes"),
    ),
    *_in(
        "ppa_sim.processes._swendsen_wang",
        ("bond-chance", "expm1(-2 * coupling)", "expm1(-1.99 * coupling)", "ising"),
    ),
    *_in(
        "ppa_sim.measures.gamma",
        ("gamma-rate-for-scale", "gamma(shape, self.scale,", "gamma(shape, 1 / self.scale,",
         "warrell.estimator"),
    ),
    *_in(
        "ppa_sim.measures.em",
        ("em-step", "estimate.ratios) / self.counts.sum()",
         "estimate.ratios) / (self.counts.sum() - 1)", "warrell.em"),
    ),
]

ESTIMATORS = [
    *_in(
        "ppa_estimators.sizes.inversion",
        ("own-pairs-halved", "k.csr * max(float(own), 0)", "k.csr * max(float(own) / 2, 0)",
         "atlas.own_pairs"),
        ("own-pairs-unweighted", "pattern.window.mean_overlap_share(k.r[near])",
         "np.ones(near.sum())", "atlas.own_pairs"),
        ("sizes-6%-large", "scale = reading.radius / p", "scale = 1.06 * reading.radius / p",
         "atlas.sizes"),
    ),
    *_in(
        "ppa_estimators.nearest.distributions",
        ("cross-g-reference", "margins, correction, other or pattern)",
         "margins, correction, pattern)", "references"),
        ("poisson-cdf-3d", "UNIT_BALL_VOLUME[dim] *", "np.pi *", "references"),
        ("km-uncensored", "np.sort(np.minimum(distances, margins))", "np.sort(distances)",
         "references"),
        ("border-g-all-points", "inside = len(margins) - _at_most(margins, r)",
         "inside = len(margins) + 0 * r", "references"),
        ("j-without-complements", "(1 - g.values) /", "g.values /", "references"),
    ),
    *_in(
        "ppa_estimators.colocalization.two_kinds",
        ("colocalize-reference", "poisson_cdf(near[k], targets)", "poisson_cdf(near[k], other)",
         "references"),
    ),
    *_in(
        "ppa_estimators.pairs.ripley",
        ("k-over-n-squared", "(pattern.n - 1) / pattern.window.volume",
         "pattern.n / pattern.window.volume", "references"),
    ),
    *_in(
        "ppa_estimators.pairs.corrections",
        ("ohser-at-half-distance", "mean_overlap_share(chunk.distance)\n",
         "mean_overlap_share(chunk.distance / 2)\n", "references"),
        ("no-edge-correction", "rule = SHARES.get(correction) if", "rule = None if", "references"),
        ("border-too-near", "window.boundary_distance(search.centers)",
         "2 * window.boundary_distance(search.centers)", "references"),
    ),
    *_in(
        "ppa_estimators.shells",
        ("thin-shell-volume", "self.outer**dim - self.inner.clip(0) ** dim",
         "dim * self.outer ** (dim - 1) * (self.outer - self.inner.clip(0))", "references"),
    ),
    *_in(
        "ppa_estimators.inference.kolmogorov",
        ("ks-p-without-data", "sizes >= sizes[0]", "sizes > sizes[0]", "martinez.inference"),
        ("ks-rule-one-sided", "math.log(alpha / 2)", "math.log(alpha)", "martinez.inference"),
    ),
    *_in(
        "ppa_estimators.inference.envelope",
        ("p-a-third", "float(p_values[0])", "float(p_values[0]) / 3", "consistency"),
    ),
    *_in(
        "ppa_estimators.inference.verdicts",
        ("test-is-strict", "self.p_value <= self.alpha", "self.p_value < self.alpha",
         "martinez.inference"),
    ),
    *_in(
        "ppa_estimators.measures.index",
        ("index-over-whole-band", "upper - median, median - lower",
         "(upper - lower) / 2, (upper - lower) / 2", "warrell.order"),
    ),
    *_in(
        "ppa_estimators.measures.lags",
        ("voxel-pairs-itself", "((distances > 0) | cross)", "(distances >= 0)",
         "warrell.estimator"),
    ),
    *_in(
        "ppa_estimators.measures.profiles",
        ("profiles-two-sided", 'alternative="greater"', 'alternative="two-sided"', "warrell.cells"),
    ),
    *_in(
        "ppa_estimators.prediction.integrals",
        ("cluster-pairs-once", "2 * self._between_clusters()", "self._between_clusters()",
         "prediction"),
    ),
    *_in(
        "ppa_estimators.prediction.moments",
        ("k-without-its-bias", "mean[self._place]", "true[self._place]", "prediction"),
        ("radii-uncorrelated", "(covariance + covariance.T) / 2 * inverse",
         "np.diag(covariance.diagonal()) * inverse", "prediction"),
    ),
    *_in(
        "ppa_estimators.voronoi.laws",
        ("law-constant", "constant = c * b ** (a / c)", "constant = c * b**a", "levet.sizes"),
    ),
]

DEFAULTS = [
    *_in(
        "ppa_estimators.blinking.linking",
        ("links-not-redrawn", "relink(movie, law, self.before, self.rng.random(len(fresh)))",
         "pass", "defaults.sizes"),
        ("links-ignore-crowding", "Law(*laws, fresh *", "Law(*laws, fresh.min() / 10 *",
         "defaults.sizes"),
    ),
    *_in(
        "ppa_estimators.likelihood.shapes.best",
        ("error-left-in-size", "Floats | None = pattern.errors", "Floats | None = None",
         "defaults.sizes"),
        ("count-30%-high", "self._count(counts / race.share,",
         "self._count(1.3 * counts / race.share,", "defaults.sizes"),
    ),
    *_in(
        "ppa_estimators.close_pairs.ladders",
        ("outline-without-margin", "_MARGIN = 0.3", "_MARGIN = 0.0", "defaults.patterns"),
    ),
    *_in(
        "ppa_estimators.prediction.uniform",
        ("drawn-k-variance-halved", "normals @ root.T", "normals @ root.T / 2**0.5",
         "defaults.sizes"),
    ),
]
# fmt: on

FAULTS = [*THEORY, *SIMULATORS, *ESTIMATORS, *DEFAULTS]
