/* surrogate.h5, for a model that has fitted one. */
#include "observers.h"
#include "store/formats/surrogate_file.h"

#include <stdlib.h>

static void claim(struct run *run, void *self UNUSED)
{
    if (run->traits->gives_curves) folder_claim(&run->claim.folder, SURROGATE_FILE);
}

static void remove_old(struct run *run, void *self UNUSED)
{
    folder_remove(&run->claim.folder, SURROGATE_FILE);
}

static void end(struct run *run, void *self UNUSED)
{
    const struct prediction *p = model_prediction(run->model);
    if (!p || !p->has_fits || run->context->failure->status) return;
    char *own_case =
        p->case_text ? NULL : case_print(&run->context->settings, run->context->failure);
    surrogate_write(&run->claim.folder, p->surrogate, p->case_text ? p->case_text : own_case,
                    p->case_text ? p->unfitted : run->omissions.reasons);
    free(own_case);
}

const struct observer surrogate_observer = {.claim = claim, .open = remove_old, .end = end};
