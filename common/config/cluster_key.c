#include "common/config/cluster_key.h"

#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/config/encoding.h"

#include <sodium.h>
#include <string.h>
#include <sys/stat.h>

static const char format_mark[] = "coldreel-key-1:";
static const char blanks[] = " \t\n";

char *cluster_key_generate(void) {
    uint8_t key[CONFIG_KEY_BYTES];
    char digits[2 * sizeof key + 1];
    if (sodium_init() < 0)
        abort();
    randombytes_buf(key, sizeof key);
    return string_format("%s%s\n", format_mark, sodium_bin2hex(digits, sizeof digits, key, sizeof key));
}

static bool parse_key(const char *text, uint8_t key[CONFIG_KEY_BYTES]) {
    text += strspn(text, blanks);
    if (string_starts_with(text, format_mark))
        text += strlen(format_mark);
    size_t length = 0;
    const char *end = NULL;
    return sodium_hex2bin(key, CONFIG_KEY_BYTES, text, strlen(text), NULL, &length, &end) == 0 &&
           length == CONFIG_KEY_BYTES && end[strspn(end, blanks)] == '\0';
}

bool cluster_key_read(const char *path, uint8_t key[CONFIG_KEY_BYTES], failure_t *why) {
    if (strstr(path, format_mark))
        return failure_set(why, "give the path of the key's file, not the key itself");
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return failure_set(why, "%s is not a file", path);
    text_t saved = {0}, text = {0};
    bool good = files_read(path, 4096, &saved, why);
    if (good && !(encoding_to_utf8(saved.data, saved.length, NULL, &text, NULL) && parse_key(text.data, key)))
        good = failure_set(why, "%s does not hold a key; `coldreel keygen FILE` makes one", path);
    text_free(&saved);
    text_free(&text);
    return good;
}
