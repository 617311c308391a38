/* The command line. */
#ifndef PICROM_ARGUMENTS_H
#define PICROM_ARGUMENTS_H

#include "picrom.h"

#include <stdbool.h>

enum command {
    RUN,
    COMPARE,
    THEORY,
    CONVERGE,
    PREDICT,
    SPEEDUP,
    CHECK,
    KEYS,
    INFO,
    SELFTEST,
    HELP,
    VERSION
};
enum { MAX_SETTINGS = 256, MAX_SIZES = 64 };

struct arguments {
    enum command command;
    const char *path;         /* of the case, or of the folder that is predicted from */
    const char *members_path; /* of the case, for commands that take one */
    struct {
        const char *key, *value;
    } settings[MAX_SETTINGS];
    int setting_count;
    picrom_options options;
    picrom_sweep sweep;
    int64_t members[MAX_SIZES];
    const char *swept_key, *swept_values[MAX_SIZES];
    int swept_count;
    bool quiet;
    picrom_error *error;
};

/* On a mistake, explains it in `error` and returns false. */
bool arguments_read(struct arguments *arguments, int count, char **words, picrom_error *error);
void print_usage(void);

#endif
