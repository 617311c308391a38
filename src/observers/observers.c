#include "observers.h"

void add_usual_observers(struct run *run)
{
    if (run->traits->type->hold_out) run_add(run, &verification_observer);
    run_add(run, &accuracy_observer);
    run_add(run, &snapshots_observer);
    run_add(run, &surrogate_observer);
    run_add(run, &quantities_observer);
    run_add(run, &statistics_observer);
    run_add(run, &checkpoints_observer);
    run_add(run, &curves_observer);
}
