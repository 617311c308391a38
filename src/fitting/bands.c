#include "bands.h"

/* A band is narrow if it has under this share of its parameter's variance. A fit still holds that
 * share of its width beyond it. */
#define NARROW 0.12
#define MARGIN 0.03

/* Of the points' products with two lists of slopes. */
static double covariance(struct matrix points, const double *a, const double *b)
{
    double sums[2] = {0}, products = 0;
    for (int64_t k = 0; k < points.columns; k++) {
        const double *point = &AT(points, 0, k);
        const double first = dot(a, point, points.rows), second = dot(b, point, points.rows);
        sums[0] += first;
        sums[1] += second;
        products += first * second;
    }
    return (products - sums[0] * sums[1] / (double)points.columns) / (double)points.columns;
}

/* Gram and Schmidt's method makes each parameter's distance uncorrelated with the earlier ones. */
void bands_find(struct matrix points, struct band *bands)
{
    const double rounding = 1e-12;
    for (int j = 0; j < points.rows; j++) {
        struct band *own = &bands[j];
        *own = (struct band){.low = INFINITY, -INFINITY};
        own->slopes[j] = 1;
        const double variance = covariance(points, own->slopes, own->slopes);
        for (const struct band *earlier = bands; earlier < own; earlier++) {
            const double square = covariance(points, earlier->slopes, earlier->slopes);
            const double part =
                square > rounding ? covariance(points, own->slopes, earlier->slopes) / square : 0;
            for (int i = 0; i < j; i++) own->slopes[i] -= part * earlier->slopes[i];
        }
        own->is_narrow =
            variance > rounding && covariance(points, own->slopes, own->slopes) < NARROW * variance;
        for (int64_t k = 0; k < points.columns; k++) {
            own->low = fmin(own->low, dot(own->slopes, &AT(points, 0, k), points.rows));
            own->high = fmax(own->high, dot(own->slopes, &AT(points, 0, k), points.rows));
        }
    }
}

int band_left(const struct band *bands, int count, const double *point)
{
    const double typed = 1e-3; /* what a point on an exact line may be off by its digits */
    for (int j = 0; j < count; j++) {
        const double distance = dot(bands[j].slopes, point, count),
                     margin = typed + MARGIN * (bands[j].high - bands[j].low);
        if (bands[j].is_narrow &&
            (distance < bands[j].low - margin || distance > bands[j].high + margin))
            return j;
    }
    return -1;
}
