/* The commands that need no case: keys and info. */
#include "base/machine.h"
#include "case/keys.h"
#include "commands.h"

#include <stdlib.h>

void command_keys(const struct request *request UNUSED, picrom_report *report,
                  picrom_error *error UNUSED)
{
    report_put(report, "keys", cJSON_CreateArray());
    for (const struct key *key = all_keys(); key->path; key++) {
        const struct phrase accepts = key_accepts(key);
        const char *fallback = key->fallback ? key->fallback : "required";
        text_add(&report->text, "%s (%s%s)\n    %s%s%s%s%s%s%s\n    takes %s\n", key->path,
                 key->fallback ? "default " : "", fallback, key->help,
                 key->paper ? "; the paper has " : "", key->paper ? key->paper : "",
                 key->alternative ? "; if " : "", key->alternative ? key->alternative_if : "",
                 key->alternative ? ", the default is " : "",
                 key->alternative ? key->alternative : "", accepts.text);
        cJSON *entry = cJSON_CreateObject();
        report->text.failed |= !cJSON_AddStringToObject(entry, "key", key->path) ||
                               !cJSON_AddStringToObject(entry, "default", fallback) ||
                               !cJSON_AddStringToObject(entry, "meaning", key->help) ||
                               !cJSON_AddStringToObject(entry, "takes", accepts.text);
        report_append(report, "keys", entry);
    }
}

static void describe_devices(picrom_report *report)
{
    picrom_error absence = {0};
    report_put(report, "cuda.devices", cJSON_CreateArray());
    for (int device = 0;; device++) {
        struct backend *backend = cuda_open(device, 1, &absence);
        if (!backend) {
            /* Bad input here is the end of the list. */
            if (absence.status != PICROM_BAD_INPUT)
                text_add(&report->text, "cuda: %s\n", absence.message);
            return;
        }
        text_add(&report->text, "cuda: device %d, %s (%s), %s free\n", device, backend->device,
                 backend->isa, byte_size(backend->own_memory).text);
        report_append(report, "cuda.devices", cJSON_CreateString(backend->device));
        backend->ops.destroy(backend);
    }
}

void command_info(const struct request *request UNUSED, picrom_report *report,
                  picrom_error *error UNUSED)
{
    text_add(&report->text,
             "picrom %s\nref: plain loops on one thread\ncpu: %d threads; instruction sets",
             PICROM_VERSION, default_threads(1));
    report_number(report, "cpu.threads", default_threads(1));
    report_put(report, "cpu.isas", cJSON_CreateArray());
    for (int i = 0; cpu_isa(i); i++) {
        text_add(&report->text, "%s %s", i ? "," : "", cpu_isa(i));
        report_append(report, "cpu.isas", cJSON_CreateString(cpu_isa(i)));
    }
    text_add(&report->text, "\n");
    describe_devices(report);
}
