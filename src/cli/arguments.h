/* The command line. */
#ifndef PICROM_ARGUMENTS_H
#define PICROM_ARGUMENTS_H

#include "picrom.h"

#include <stdbool.h>

enum command {
    INIT,
    RUN,
    REPORT,
    COMPARE,
    THEORY,
    CONVERGE,
    PREDICT,
    SPEEDUP,
    CHECK,
    KEYS,
    SCHEMA,
    INFO,
    SELFTEST,
    HELP,
    VERSION
};
enum { MAX_SETTINGS = 256, MAX_SIZES = 64 };

struct arguments {
    enum command command;
    /* The words after the command: a case or a folder, and for predict the file of members. For
     * init they are the case's name and its file. */
    const char *path, *second_path;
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

static inline bool takes_case(enum command command)
{
    return command == RUN || command == COMPARE || command == THEORY || command == CONVERGE ||
           command == SPEEDUP || command == CHECK;
}

/* On a mistake, explains it in `error` and returns false. */
bool arguments_read(struct arguments *arguments, int count, char **words, picrom_error *error);
void print_usage(void);

#endif
