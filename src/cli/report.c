#include "report.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

picrom_status become_report(const char *folder, bool quiet, picrom_error *error)
{
    static const char script[] = "/picrom-report";
    char path[4096] = {0},
         *slash = readlink("/proc/self/exe", path, sizeof path - sizeof script) > 0
                      ? strrchr(path, '/')
                      : NULL;
    if (slash) {
        memcpy(slash, script, sizeof script);
        execl(path, path, folder, quiet ? "--quiet" : NULL, (char *)NULL);
    }
    snprintf(error->message, sizeof error->message,
             "report: this copy of picrom has no script picrom-report beside it; install picrom "
             "with pip or `make install`, and run it there");
    return error->status = PICROM_IO;
}
