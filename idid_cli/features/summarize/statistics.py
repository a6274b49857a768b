"""The bootstrap interval and Bjøntegaard's rate difference, on arrays."""

import numpy as np

from idid_cli.core.samples import Array

RESAMPLES = 2000
"""The interval's ends then move by about 1.5% of its width from one seed to another."""
SEED = 0
DRAWS_AT_ONCE = 1 << 18


def finite_mean(values: Array) -> float | None:
    """Of the finite values. If there are only infinite ones, it is the first of those."""
    if (finite := np.isfinite(values)).any():
        return float(values[finite].mean())
    return next(map(float, values[np.isinf(values)]), None)


def bootstrap_interval(values: Array) -> tuple[float, float]:
    """The 95% percentile interval of the mean (Efron, 1979). Equal values give equal ends."""
    generator, count = np.random.default_rng(SEED), len(values)
    step = max(1, DRAWS_AT_ONCE // count)
    means = [
        values.take(generator.integers(count, size=(min(step, left), count))).mean(axis=1)
        for left in range(RESAMPLES, 0, -step)
    ]
    low, high = np.percentile(np.concatenate(means), (2.5, 97.5))
    return float(low), float(high)


def rising_points(rates: Array, qualities: Array) -> tuple[Array, Array, Array]:
    """Of (images, points) arrays with NaN for gaps, the points that beat every cheaper one.

    They come first in each row, as qualities and logarithms of rates, and their counts are given.
    """
    qualities = np.where(np.isfinite(qualities) & np.isfinite(rates), qualities, -np.inf)
    order = np.lexsort((-qualities, rates))
    rates, qualities = (np.take_along_axis(array, order, 1) for array in (rates, qualities))
    best = np.maximum.accumulate(qualities, axis=1)
    rising = qualities > np.pad(best[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf)
    order = np.argsort(~rising, axis=1, kind="stable")
    rates, qualities = (np.take_along_axis(array, order, 1) for array in (rates, qualities))
    return qualities, np.log(rates), rising.sum(axis=1)


def pchip_slopes(x: Array, y: Array) -> Array:
    """At the points of rising curves, by the rule of Fritsch and Butland that SciPy follows."""
    widths = np.diff(x)
    secants = np.diff(y) / widths
    if x.shape[1] == 2:
        return np.repeat(secants, 2, axis=1)
    left, right = 2 * widths[:, 1:] + widths[:, :-1], widths[:, 1:] + 2 * widths[:, :-1]
    inner = (left + right) / (left / secants[:, :-1] + right / secants[:, 1:])

    def end(outer: int, next_in: int) -> Array:
        share = widths[:, outer] / (widths[:, outer] + widths[:, next_in])
        slope = secants[:, outer] + share * (secants[:, outer] - secants[:, next_in])
        return np.asarray(np.maximum(slope, 0))

    return np.column_stack([end(0, 1), inner, end(-1, -2)])


def pchip_integral(x: Array, y: Array, low: Array, high: Array) -> Array:
    """For each row. SciPy's interpolator takes one `x` at a time, too slow for many images."""
    widths, slopes = np.diff(x), pchip_slopes(x, y)
    first, second, rise = slopes[:, :-1] * widths, slopes[:, 1:] * widths, np.diff(y)
    square, cube = 3 * rise - 2 * first - second, first + second - 2 * rise

    def up_to(limit: Array) -> Array:
        t = np.clip((limit[:, None] - x[:, :-1]) / widths, 0, 1)
        return np.asarray(t * (y[:, :-1] + t * (first / 2 + t * (square / 3 + t * cube / 4))))

    return np.asarray((widths * (up_to(high) - up_to(low))).sum(axis=1))


def bd_rates(anchor: tuple[Array, Array], test: tuple[Array, Array]) -> tuple[Array, Array]:
    """For each image, how many percent more bytes the test needs for the same quality, and the
    share of all the two curves' qualities that this rests on.

    Each curve is (rates, qualities), both (images, points). The logarithm of the rate is
    interpolated by PCHIP and averaged over the qualities that both reach (Bjøntegaard, VCEG-M33).
    NaN where a curve has fewer than two rising points, or the two share no quality.
    """
    curves = rising_points(*anchor), rising_points(*test)
    images = np.arange(len(anchor[0]))
    lowest, low = np.sort([x[:, 0] for x, _, _ in curves], axis=0)
    high, highest = np.sort([x[images, counts - 1] for x, _, counts in curves], axis=0)
    usable = (high > low) & np.all([counts > 1 for _, _, counts in curves], axis=0)
    overlaps = np.full(len(images), np.nan)
    overlaps[usable] = (high[usable] - low[usable]) / (highest[usable] - lowest[usable])
    means = np.full((2, len(images)), np.nan)
    for mean, (x, y, counts) in zip(means, curves, strict=True):
        for count in np.unique(counts[usable]):
            own = usable & (counts == count)
            area = pchip_integral(x[own, :count], y[own, :count], low[own], high[own])
            mean[own] = area / (high[own] - low[own])
    return 100 * np.expm1(means[1] - means[0]), overlaps
