#include "common/base/options.h"

#include "common/base/memory.h"
#include "common/base/release.h"
#include "common/base/result.h"
#include "common/base/text.h"

#include <stdio.h>
#include <string.h>

static int print_help(const command_line_t *self) {
    printf("Usage: %s %s\n\n%s\n\n", self->command, self->usage, self->summary);
    for (size_t i = 0; i < self->option_count; i++) {
        const option_t *option = &self->options[i];
        char flag[80];
        snprintf(flag, sizeof flag, "--%s %s", option->name, option->value ? option->value : "");
        printf("  %-26s %s\n", flag, option->help);
    }
    printf("  %-26s %s\n  %-26s %s\n", "--help", "show this text", "--version", "show the release");
    return EXIT_DONE;
}

static int print_release(const command_line_t *self) {
    printf("%.*s %s\n", (int)strcspn(self->command, " "), self->command, coldreel_release);
    return EXIT_DONE;
}

static const option_t *find_option(const command_line_t *self, const char *flag, failure_t *why) {
    const char *start = flag + strspn(flag, "-");
    char name[80];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    const char **names = NEW_ARRAY(const char *, self->option_count);
    const option_t *found = NULL;
    for (size_t i = 0; i < self->option_count; i++) {
        names[i] = self->options[i].name;
        if (start == flag + 2 && strcmp(names[i], name) == 0)
            found = &self->options[i];
    }
    const char *nearest = found ? NULL : string_nearest(name, names, self->option_count);
    if (nearest)
        failure_write(why, "unknown option %s; did you mean --%s?", flag, nearest);
    else if (!found)
        failure_write(why, "unknown option %s", flag);
    free(names);
    return found;
}

/* Reads the flag at argv[*at], and steps over its value. */
static bool read_flag(const command_line_t *self, int argc, char **argv, int *at, failure_t *why) {
    const option_t *option = find_option(self, argv[*at], why);
    if (!option)
        return false;
    const char *equals = strchr(argv[*at], '=');
    if (!option->value && equals)
        return failure_set(why, "--%s takes no value", option->name);
    if (option->value && !equals && (*at + 1 == argc || string_starts_with(argv[*at + 1], "--")))
        return failure_set(why, "--%s needs a value: %s", option->name, option->value);
    *option->into = !option->value ? "" : equals ? equals + 1 : argv[++*at];
    return true;
}

int options_parse(const command_line_t *self, int *argc, char **argv) {
    failure_t why;
    int operands = 0;
    bool good = true, flags_ended = false;
    for (int at = 1; good && at < *argc; at++) {
        const char *word = argv[at];
        if (flags_ended || word[0] != '-' || word[1] == '\0')
            argv[++operands] = argv[at];
        else if (strcmp(word, "--") == 0)
            flags_ended = true;
        else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
            return print_help(self);
        else if (strcmp(word, "--version") == 0)
            return print_release(self);
        else
            good = read_flag(self, *argc, argv, &at, &why);
    }
    if (good && operands > self->max_operands)
        good = failure_set(&why, "unexpected argument \"%s\"", argv[self->max_operands + 1]);
    if (good && operands < self->min_operands)
        good = failure_set(&why, "an argument is missing: %s %s", self->command, self->usage);
    if (!good) {
        fprintf(stderr, "%s: %s\nTry '%s --help'.\n", self->command, why.text, self->command);
        return EXIT_USAGE;
    }
    *argc = operands + 1;
    return OPTIONS_GO_ON;
}
