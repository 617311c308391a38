#include "bars.h"

#include "outputs/derived.h"

double member_bar(const struct problem *problem, int quantity, struct output_error e, double value)
{
    const struct quantity *q = &problem->quantities->list[quantity];
    const bool is_own = is_fit(q) || (quantity_is_positive(problem->columns, q) &&
                                      q->operation != TAKE_DRIFT && q->operation != TAKE_MIN);
    return e.error * (is_own ? fabs(value) : e.size);
}

/* A fit's own bar estimates the solver's error too, which may have been measured as larger. That of
 * the main fit counts the model already. */
void add_error_bars(struct bar_sources sources, const double *parameters, struct measurement *found)
{
    const struct quantities *all = sources.problem->quantities;
    for (int k = 0; k < all->count; k++) {
        const struct quantity *q = &all->list[k];
        const double of_model = found->errors[k],
                     of_solver = sources.solver ? member_bar(sources.problem, k, sources.solver[k],
                                                             found->values[k])
                                                : NAN;
        const double for_fit = sources.is_bound || isnan(found->values[k]) ? NAN : of_solver;
        double *bars = (double *)&found->rate.error;
        if (is_main_fit(q)) {
            double *bar = &bars[q->operation == TAKE_GROWTH_RATE];
            found->errors[k] = *bar = fmax(*bar, for_fit);
        } else {
            found->errors[k] =
                isnan(of_model)
                    ? NAN
                    : hypot(is_own_fit(q) ? fmax(found->fit_errors[k], for_fit) : of_solver,
                            of_model);
        }
        derive_value(all, k, parameters, found->values);
        derive_error(all, k, parameters, found->values, found->errors);
    }
}
