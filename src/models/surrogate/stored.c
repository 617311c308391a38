#include "stored.h"

struct stored_options {
    const struct surrogate *surrogate;
    const char *case_text;
    const cJSON *unfitted, *reasons;
};

struct stored {
    struct model model;
    struct prediction prediction;
};

static void start(struct model *model)
{
    const struct stored_options *options = (const void *)&model->traits->options;
    struct prediction *p = &((struct stored *)model)->prediction;
    *p = (struct prediction){options->surrogate, options->case_text, options->unfitted,
                             .has_fits = true};
    prediction_start(p, &model->arena, &model->problem);
}

static void train(struct model *model, const struct training *training)
{
    const struct stored_options *options = (const void *)&model->traits->options;
    training->omissions->reasons = cJSON_Duplicate(options->reasons, true);
    if (!training->omissions->reasons) fail_memory(&model->problem.backend->failure);
    prediction_prepare(&((struct stored *)model)->prediction, &model->arena, &model->problem, NULL,
                       true);
}

static void observe(struct model *model, struct matrix table)
{
    prediction_fill(&((struct stored *)model)->prediction,
                    slot_of(model->problem.schedule, model->step), table);
}

static const struct prediction *prediction(const struct model *model)
{
    return &((const struct stored *)model)->prediction;
}

struct model_traits stored_surrogate_traits(const struct surrogate *surrogate,
                                            const char *case_text, const cJSON *unfitted,
                                            const cJSON *reasons)
{
    static const struct model_type type = {sizeof(struct stored), start, train, .observe = observe,
                                           .prediction = prediction};
    struct model_traits traits = {"predict", &type, .together = MAX_MEMBERS, .gives_curves = true};
    memcpy(&traits.options, &(struct stored_options){surrogate, case_text, unfitted, reasons},
           sizeof(struct stored_options));
    return traits;
}
