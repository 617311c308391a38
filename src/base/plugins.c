#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier): for dladdr
#include "plugins.h"

#include "error.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

/* A plug-in lies beside the file that holds this code: the shared library, or else the program.
 * An installed program has it in ../lib. */
static bool find_plugin(const char *name, char *path, size_t size)
{
    static const char here = 0;
    Dl_info own = {0}, program = {0};
    dladdr(&here, &own);
    dladdr((void *)getauxval(AT_PHDR), &program); // NOLINT(performance-no-int-to-ptr)
    char file[PATH_MAX];
    if (!realpath(own.dli_fbase == program.dli_fbase ? "/proc/self/exe" : own.dli_fname, file))
        return false;
    for (int installed = 0; installed < 2; installed++) {
        snprintf(path, size, "%.*s/%s%s", (int)(strrchr(file, '/') - file), file,
                 installed ? "../lib/" : "", name);
        if (access(path, F_OK) == 0) return true;
    }
    return false;
}

const void *plugin_load(const char *file, const char *symbol, const char *remedy,
                        picrom_error *error)
{
    char path[PATH_MAX + 32];
    if (!find_plugin(file, path, sizeof path)) {
        fail(error, PICROM_DEVICE, "there is no %s beside picrom; %s", file, remedy);
        return NULL;
    }
    void *library = dlopen(path, RTLD_NOW);
    const char *const *version = library ? dlsym(library, symbol) : NULL;
    if (version && strcmp(*version, PICROM_VERSION) == 0) return version;
    if (version)
        fail(error, PICROM_DEVICE, "%s is from another build; %s", path, remedy);
    else
        fail(
            error, PICROM_DEVICE,
            "%s; if that library is installed, add its folder to LD_LIBRARY_PATH, and otherwise %s",
            dlerror(), remedy);
    return NULL;
}
