#include "common/base/log.h"

#include "common/base/memory.h"
#include "common/base/text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

static const char *const level_names[] = {"debug", "info", "warning", "error"};
static char process_name[80] = "coldreel";
static log_level_t threshold = LOG_LEVEL_INFO;

void log_open(const char *name) {
    snprintf(process_name, sizeof process_name, "%s", name);
    const char *wanted = getenv("COLDREEL_LOG");
    for (size_t level = 0; wanted && level < COUNT_OF(level_names); level++)
        if (strcmp(wanted, level_names[level]) == 0)
            threshold = (log_level_t)level;
}

void log_write(log_level_t level, const char *format, ...) {
    if (level < threshold)
        return;
    int saved_errno = errno;
    char message[2048], stamp[32];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    struct timespec now;
    struct tm parts;
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(stamp, sizeof stamp, "%FT%T", gmtime_r(&now.tv_sec, &parts));

    text_t line = {0};
    text_format(&line, "%s.%03ldZ %s %s: ", stamp, now.tv_nsec / 1000000, process_name, level_names[level]);
    for (const unsigned char *c = (const unsigned char *)message; *c; c++) {
        if (*c < ' ' || *c == 0x7f)
            text_format(&line, "\\x%02x", *c);
        else
            text_add_bytes(&line, c, 1);
    }
    text_add(&line, "\n");
    fwrite(line.data, 1, line.length, stderr);
    text_free(&line);
    errno = saved_errno;
}
