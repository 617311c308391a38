/* The command report, whose figures are drawn in Python. */
#ifndef PICROM_CLI_REPORT_H
#define PICROM_CLI_REPORT_H

#include "picrom.h"

#include <stdbool.h>

/* Replaces the process by the script picrom-report beside the program, and returns only if that
 * fails. */
picrom_status become_report(const char *folder, bool quiet, picrom_error *error);

#endif
