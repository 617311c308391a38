#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier): for dladdr
#include "backends.h"

#include "base/error.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <unistd.h>

enum { MAX_THREADS = 1024 };

static struct backend *opened(struct backend *backend, picrom_error *error)
{
    if (!backend) fail_memory(error);
    if (!backend || !backend->failure.status) return backend;
    *error = backend->failure;
    backend->ops.destroy(backend);
    return NULL;
}

/* The plug-in lies beside the file that holds this code: the shared library, or else the program.
 * An installed program has it in ../lib. */
static bool find_plugin(char *path, size_t size)
{
    static const char here = 0;
    Dl_info own = {0}, program = {0};
    dladdr(&here, &own);
    dladdr((void *)getauxval(AT_PHDR), &program); // NOLINT(performance-no-int-to-ptr)
    char file[PATH_MAX];
    if (!realpath(own.dli_fbase == program.dli_fbase ? "/proc/self/exe" : own.dli_fname, file))
        return false;
    for (int installed = 0; installed < 2; installed++) {
        snprintf(path, size, "%.*s/%s" PLUGIN_FILE, (int)(strrchr(file, '/') - file), file,
                 installed ? "../lib/" : "");
        if (access(path, F_OK) == 0) return true;
    }
    return false;
}

/* It is never unloaded: the CUDA runtime does not survive that. */
static const struct plugin *load_plugin(picrom_error *error)
{
    char path[PATH_MAX + 32];
    const char *remedy = "rebuild picrom with the CUDA toolkit's nvcc on the PATH";
    /* The plug-in's libraries take 250 MB and a tenth of a second, so look for the driver first. */
    if (!dlopen("libcuda.so.1", RTLD_LAZY)) {
        fail(error, PICROM_DEVICE,
             "no NVIDIA driver is installed; install one, or use --backend cpu");
        return NULL;
    }
    if (!find_plugin(path, sizeof path)) {
        fail(error, PICROM_DEVICE, "there is no " PLUGIN_FILE " beside picrom; %s", remedy);
        return NULL;
    }
    void *library = dlopen(path, RTLD_NOW);
    const struct plugin *plugin = library ? dlsym(library, PLUGIN_SYMBOL) : NULL;
    if (!plugin)
        fail(error, PICROM_DEVICE, "%s; %s", dlerror(), remedy);
    else if (strcmp(plugin->version, PICROM_VERSION) != 0 ||
             plugin->backend_size != sizeof(struct backend))
        fail(error, PICROM_DEVICE, "%s is from another build; %s", path, remedy);
    return error->status ? NULL : plugin;
}

struct backend *cuda_open(int device, int threads, picrom_error *error)
{
    const struct plugin *plugin = load_plugin(error);
    return plugin ? opened(plugin->create(device, threads), error) : NULL;
}

static bool check_options(const picrom_options *options, const char *name, picrom_error *error)
{
    if (word_index("auto|ref|cpu|cuda", name) < 0)
        return fail(error, PICROM_BAD_INPUT,
                    "--backend: must be auto, ref, cpu or cuda, not \"%.60s\"", name);
    if (options->threads < 0 || options->threads > MAX_THREADS)
        return fail(error, PICROM_BAD_INPUT, "--threads: must be from 1 to %d, not %d", MAX_THREADS,
                    options->threads);
    if (options->threads > 1 && strcmp(name, "ref") == 0)
        return fail(
            error, PICROM_BAD_INPUT,
            "--threads: the back end ref has one thread; drop this flag, or use --backend cpu");
    if (options->device < 0 || (options->device > 0 && word_index("auto|cuda", name) < 0))
        return fail(error, PICROM_BAD_INPUT,
                    "--device: counts from 0, and goes with --backend cuda only");
    return true;
}

struct backend *backend_open(const picrom_options *options, struct text *passed_over,
                             picrom_error *error)
{
    const char *name = options->backend ? options->backend : "auto", *isa = getenv("PICROM_ISA");
    if (isa && !*isa) isa = NULL;
    if (!check_options(options, name, error)) return NULL;
    if (strcmp(name, "ref") == 0) return opened(ref_create(), error);
    const bool insists = strcmp(name, "cuda") == 0 || options->device > 0;
    if (insists || (strcmp(name, "auto") == 0 && !isa)) {
        picrom_error absence = {0};
        struct backend *backend = cuda_open(options->device, options->threads, &absence);
        if (backend) return backend;
        if (insists) {
            fail(error, PICROM_BAD_INPUT, "--backend cuda: %s", absence.message);
            return NULL;
        }
        text_add(passed_over, "%.*s", (int)strcspn(absence.message, ";"), absence.message);
    }
    return opened(cpu_create(isa, options->threads), error);
}

void backend_name(const struct backend *backend, struct text *text)
{
    if (*backend->device)
        text_add(text, "%s (%s, %s)", backend->name, backend->device, backend->isa);
    else
        text_add(text, "%s (%s, %d thread%s)", backend->name, backend->isa, backend->threads,
                 backend->threads == 1 ? "" : "s");
}
