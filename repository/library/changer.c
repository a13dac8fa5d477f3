#include "repository/library/changer.h"

#include "common/base/memory.h"
#include "common/base/text.h"

#include <stdio.h>

enum { MOST_ELEMENTS = 1000000 };

static const char label_characters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-";

/* The number after `words`, or -1. */
static long number_after(const char *line, const char *words) {
    const char *at = strstr(line, words);
    char *end = NULL;
    long number = at ? strtol(at + strlen(words), &end, 10) : -1;
    return at && end > at + strlen(words) && number >= 0 && number <= MOST_ELEMENTS ? number : -1;
}

/* A label goes into commands, so it is taken only as far as it is plain, and never starts like a flag. */
static void read_label(const char *line, library_cartridge_t *cartridge) {
    const char *tag = strstr(line, ":VolumeTag");
    if (tag) {
        tag += strlen(":VolumeTag");
        tag += strspn(tag, " =-");
        snprintf(cartridge->label, LABEL_BYTES, "%.*s", (int)strspn(tag, label_characters), tag);
    }
    if (!cartridge->label[0] && cartridge->slot)
        snprintf(cartridge->label, LABEL_BYTES, "slot-%u", cartridge->slot);
    else if (!cartridge->label[0])
        snprintf(cartridge->label, LABEL_BYTES, "drive-%d", cartridge->drive);
}

static bool parse_line(const char *line, library_inventory_t *inventory) {
    long drive = number_after(line, "Data Transfer Element "), slot = number_after(line, "Storage Element ");
    if (drive < 0 && slot < 0)
        return false;
    if (strstr(line, "IMPORT/EXPORT"))
        return true;
    if (!strstr(line, ":Full")) {
        inventory->empty_slot = drive < 0 ? (unsigned)slot : inventory->empty_slot;
        return true;
    }
    library_cartridge_t cartridge = {.slot = (unsigned)MAX(slot, 0), .drive = (int)drive};
    read_label(line, &cartridge);
    if (drive >= 0 || !string_starts_with(cartridge.label, "CLN"))
        *APPEND(inventory->cartridges, inventory->count) = cartridge;
    return true;
}

bool changer_parse_status(const char *text, library_inventory_t *inventory) {
    *inventory = (library_inventory_t){0};
    char *lines = string_copy(text), *rest = lines;
    bool understood = false;
    while (rest)
        understood |= parse_line(strsep(&rest, "\n"), inventory);
    free(lines);
    return understood;
}
