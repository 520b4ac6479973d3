# Simulates the patterns beside this file, and adds what spatstat computes for them.
# Run it in this folder: Rscript make.R. It needs spatstat and jsonlite.
suppressPackageStartupMessages({
  library(spatstat.explore)
  library(jsonlite)
})
set.seed(1)

# spatstat's names for the corrections, by ours.
K_NAMES <- c(none = "none", border = "border", translation = "translate", isotropic = "isotropic")
K_COLUMNS <- c(none = "un", border = "border", translation = "trans", isotropic = "iso")
G_COLUMNS <- c(none = "raw", border = "rs", km = "km")
# spatstat bins the distances of G, so it gets many radii, of which every STRIDE-th is kept.
STRIDE <- 2000

shape_of <- function(window) {
  if (window$type == "rectangle") {
    corners <- rbind(window$xrange, window$yrange)
    return(list(kind = "box", lower = corners[, 1], upper = corners[, 2]))
  }
  rings <- lapply(window$bdry, function(ring) cbind(ring$x, ring$y))
  hole <- vapply(window$bdry, spatstat.utils::is.hole.xypolygon, TRUE)
  list(kind = "polygon", shell = rings[!hole][[1]], holes = rings[hole])
}

k_of <- function(X, r, correction) {
  if (correction == "translation" && !is.rectangle(Window(X))) {
    # Kest takes the overlaps of a polygon from pixels. These are exact.
    weights <- edge.Trans(X, exact = TRUE)
    distances <- pairdist(X)
    diag(distances) <- Inf
    sums <- vapply(r, function(radius) sum(weights[distances <= radius]), 0)
    return(sums * area(Window(X)) / (npoints(X) * (npoints(X) - 1)))
  }
  Kest(X, r = c(0, r), correction = K_NAMES[[correction]])[[K_COLUMNS[[correction]]]][-1]
}

fit_of <- function(X, r_max) {
  K <- Kest(X, r = seq(0, r_max, length.out = 401), correction = "isotropic")
  # Minimum contrast with q = 1/4 and p = 2, on the K that spatstat gives for each model.
  lapply(c(Thomas = "Thomas", MatClust = "MatClust", Cauchy = "Cauchy"), function(name) {
    fit <- spatstat.model::clusterfit(K, name, lambda = intensity(X), q = 1 / 4, p = 2,
                                      rmin = 0, rmax = r_max, startpar = c(kappa = 25, scale = 0.03))
    list(kappa = fit$clustpar[["kappa"]], scale = fit$clustpar[["scale"]], mu = fit$modelpar[["mu"]])
  })
}

describe <- function(X, r_max, fits = FALSE) {
  X <- ppp(round(X$x, 9), round(X$y, 9), window = Window(X))
  r <- r_max * (1:10) / 10
  marked <- X %mark% factor(sample(c("a", "b"), npoints(X), TRUE, c(0.3, 0.7)))
  G <- Gest(X, r = seq(0, r_max, length.out = 10 * STRIDE + 1), correction = c("none", "rs", "km"))
  cross <- Kcross(marked, "a", "b", r = c(0, r), correction = c("none", "isotropic"))
  kinds <- split(marked)
  found <- list(
    window = shape_of(Window(X)), points = cbind(X$x, X$y), marks = marks(marked), r = r,
    K = sapply(names(K_NAMES), function(name) k_of(X, r, name), simplify = FALSE),
    G = lapply(G_COLUMNS, function(column) G[[column]][1 + STRIDE * (1:10)]),
    Kcross = list(from = "a", to = "b", none = cross$un[-1], isotropic = cross$iso[-1]),
    mean_nn_cross = mean(nncross(kinds$a, kinds$b, what = "dist")),
    voronoi_areas = unname(dirichletAreas(X))
  )
  if (fits) found$min_contrast <- fit_of(X, r_max)
  found
}

describe_3d <- function(X, r_max) {
  X <- do.call(pp3, c(unname(as.list(round(coords(X), 9))), list(domain(X))))
  K <- K3est(X, rmax = r_max, nrval = 11)
  corners <- with(domain(X), rbind(xrange, yrange, zrange))
  list(
    window = list(kind = "box", lower = unname(corners[, 1]), upper = unname(corners[, 2])),
    points = unname(as.matrix(coords(X))), r = K$r[-1],
    K = list(translation = K$trans[-1], isotropic = K$iso[-1])
  )
}

# Numbers that vary smoothly in space, and four types. markcorr smooths on a grid of radii, so it
# gets a very fine one, and the flat kernel whose support is our shell.
describe_marks <- function(X, r_max, width) {
  X <- ppp(round(X$x, 9), round(X$y, 9), window = Window(X))
  values <- round(exp(sin(14 * X$x) * cos(11 * X$y) + rnorm(npoints(X), sd = 0.3)), 6)
  types <- factor(ifelse(values > 1.8, "d", sample(c("a", "b", "c"), npoints(X), TRUE)))
  r <- r_max * (1:10) / 10
  stride <- 20 * STRIDE
  fine <- seq(0, 1.2 * r_max, length.out = 12 * stride + 1)
  smoothed <- function(correction, ...) {
    k <- markcorr(X %mark% values, r = fine, correction = K_NAMES[[correction]],
                  kernel = "rectangular", bw = width / sqrt(12), ...)
    k[[K_COLUMNS[[correction]]]][1 + stride * (1:10)]
  }
  crossed <- function(correction) lapply(levels(types), function(a) lapply(levels(types), function(b) {
    K <- Kcross(X %mark% types, a, b, r = c(0, r), correction = K_NAMES[[correction]])
    K[[K_COLUMNS[[correction]]]][-1]
  }))
  centred <- function(m1, m2) (m1 - mean(values)) * (m2 - mean(values))
  corrections <- c("none", "translation", "isotropic")
  list(
    window = shape_of(Window(X)), points = cbind(X$x, X$y), values = values, marks = types,
    r = r, width = width,
    product = sapply(corrections, smoothed, simplify = FALSE),
    mean = list(none = smoothed("none", f = function(m1, m2) m1, normalise = FALSE)),
    moran = list(none = smoothed("none", f = centred, normalise = FALSE) / mean(centred(values, values))),
    Kcross = sapply(corrections, crossed, simplify = FALSE)
  )
}

holed <- owin(poly = list(
  list(x = c(0, 2, 2.3, 1.2, 1, 0.1), y = c(0, 0.2, 1.4, 0.9, 1.7, 1.3)),
  list(x = c(0.5, 0.4, 0.8, 0.9), y = c(0.4, 0.8, 0.7, 0.35))
))
patterns <- list(
  clustered = describe(rThomas(25, 0.03, 6, owin(c(0, 1.2), c(0, 1))), 0.25, fits = TRUE),
  regular = describe(rSSI(0.06, 80, owin(c(-1, 0.5), c(2, 2.6))), 0.15),
  holed = describe(rMatClust(12, 0.12, 5, holed), 0.25),
  slab = describe_3d(runifpoint3(100, box3(c(0, 3), c(0, 2), c(0, 1))), 0.8),
  marked = describe_marks(rThomas(30, 0.05, 6, owin(c(0, 1.2), c(0, 1))), 0.25, 0.03)
)
version <- paste("spatstat.explore", packageVersion("spatstat.explore"))
for (name in names(patterns)) {
  write_json(c(list(computed_by = version), patterns[[name]]), paste0(name, ".json"),
             digits = 12, auto_unbox = TRUE)
}
