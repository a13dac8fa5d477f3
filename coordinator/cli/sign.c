/* `coldreel sign` and `coldreel token`: what follows from the cluster's key. */
#include "common/auth/signature.h"
#include "common/auth/token.h"
#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/options.h"
#include "common/base/text.h"
#include "common/config/quantity.h"
#include "common/title/title.h"
#include "coordinator/cli/commands.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    const char *config, *key, *url, *expires, *covers, *watch;
} flags_t;

/* With --key alone, a configuration that holds only the key. */
static config_t *load_secrets(const flags_t *flags, failure_t *why) {
    if (!flags->config == !flags->key) {
        failure_write(why, "give either --config FILE or --key FILE");
        return NULL;
    }
    if (flags->config)
        return config_load(flags->config, why);
    config_t *config = NEW(config_t);
    config->has_key = cluster_key_read(flags->key, config->key, why);
    if (!config->has_key)
        config_free(&config);
    return config;
}

static int refuse(const char *command, const failure_t *why) {
    fprintf(stderr, "coldreel %s: %s\n", command, why->text);
    return EXIT_USAGE;
}

/* Without the slashes that people put around it. */
static char *trim_title(const char *text) {
    text += strspn(text, "/");
    size_t length = strlen(text);
    while (length > 0 && text[length - 1] == '/')
        length--;
    return string_format("%.*s", (int)length, text);
}

static char *choose_covered(const char *title, const char *covers) {
    const char *slash = strrchr(title, '/');
    if (covers)
        return trim_title(covers);
    if (slash && (string_ends_with_any_case(title, ".m3u8") || string_ends_with_any_case(title, ".mpd")))
        return string_format("%.*s", (int)(slash - title), title);
    return string_copy(title);
}

static bool print_link(const flags_t *flags, const config_t *config, const char *title, const char *covered,
                       failure_t *why) {
    double life_s = 0;
    if (!config->has_key)
        return failure_set(why, "%s has no `key`, and signed URLs need one", flags->config);
    if (!title_id_is_valid(title))
        return failure_set(why, "'%s' is not a title: give its path below the library's root", title);
    if (!*covered || !title_id_is_within(title, covered))
        return failure_set(why, "--covers must be a folder that holds '%s'", title);
    if (!quantity_parse(flags->expires, QUANTITY_SECONDS, &life_s, why))
        return failure_set(why, "--expires: %s", why->text);
    if (life_s > 100 * 365 * 86400.0)
        return failure_set(why, "--expires: '%s' is more than 100 years", flags->expires);
    if (flags->config && config->access.viewers != VIEWERS_SIGNED)
        fprintf(stderr,
                "coldreel sign: warning: links are not checked until %s has `access: {viewers: signed}`\n",
                flags->config);

    const char *base = flags->url ? flags->url : flags->config ? config->coordinator.url : "";
    char *signature = signature_make(config->key, covered, (uint64_t)floor(clock_wall_s() + life_s));
    text_t path = {0};
    text_add_url_path(&path, title);
    printf("%.*s%s/%s/%s\n", (int)strlen(base) - string_ends_with_any_case(base, "/"), base, signature,
           flags->watch ? "watch" : "v", path.data);
    text_free(&path);
    free(signature);
    return true;
}

int sign_main(int argc, char **argv) {
    flags_t flags = {.expires = "6h"};
    const option_t options[] = {
        {"config", "FILE", "the cluster file, for its key and the coordinator's URL", &flags.config},
        {"key", "FILE", "or the key's file alone", &flags.key},
        {"url", "URL", "of the edge or coordinator that the link leads to", &flags.url},
        {"expires", "TIME", "how long it works; a seek after that fails, so allow for pauses (6h)",
         &flags.expires},
        {"covers", "FOLDER", "let the same signature open everything in this folder", &flags.covers},
        {"watch", NULL, "link to the player page instead of the bytes", &flags.watch},
    };
    const command_line_t line = {
        .command = "coldreel sign",
        .usage = "TITLE --config FILE [options]",
        .summary = "Prints a signed, expiring link to a title. That of a playlist covers its whole folder.",
        .options = options,
        .option_count = COUNT_OF(options),
        .min_operands = 1,
        .max_operands = 1,
    };
    int status = options_parse(&line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    failure_t why;
    config_t *config = load_secrets(&flags, &why);
    char *title = trim_title(argv[1]), *covered = choose_covered(title, flags.covers);
    bool done = config && print_link(&flags, config, title, covered, &why);
    free(covered);
    free(title);
    config_free(&config);
    return done ? EXIT_DONE : refuse("sign", &why);
}

int token_main(int argc, char **argv) {
    flags_t flags = {0};
    const option_t options[] = {
        {"config", "FILE", "the cluster file", &flags.config},
        {"key", "FILE", "or the key's file alone", &flags.key},
    };
    const command_line_t line = {
        .command = "coldreel token",
        .usage = "--config FILE",
        .summary =
            "Prints the admin token, for COLDREEL_TOKEN, --token-file or a closed dashboard's password.",
        .options = options,
        .option_count = COUNT_OF(options),
    };
    int status = options_parse(&line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    failure_t why;
    token_t token;
    config_t *config = load_secrets(&flags, &why);
    bool found = config && token_of_cluster(config, &token, &why);
    config_free(&config);
    if (found)
        puts(token.text);
    return found ? EXIT_DONE : refuse("token", &why);
}
