/* The order of doubles, for qsort. */
#ifndef PICROM_ASCENDING_H
#define PICROM_ASCENDING_H

static inline int ascending_reals(const void *first, const void *second)
{
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

#endif
