/* LTFS cartridges in a changer, moved and mounted by the operator's own commands.
 *
 * Every move starts from a fresh inventory, so a crash, or a cartridge moved by hand, misleads nobody. */
#include "common/base/memory.h"
#include "common/base/process.h"
#include "repository/library/changer.h"

#include <errno.h>
#include <stdio.h>
#include <sys/xattr.h>

enum { ATTRIBUTE_BYTES = 64, TAPE_BLOCK_BYTES = 512 * 1024 };

/* Partition a, which comes first, holds the index and perhaps some small files. */
static const uint64_t data_partition_position = 1ULL << 50;

static char *fill_in(const library_t *self, const char *word, unsigned drive,
                     const library_cartridge_t *cartridge) {
    char drive_text[16], slot_text[16];
    snprintf(drive_text, sizeof drive_text, "%u", drive);
    snprintf(slot_text, sizeof slot_text, "%u", cartridge->slot);
    const char *const fields[][2] = {
        {"{drive}", drive_text},
        {"{slot}", slot_text},
        {"{cartridge}", cartridge->label},
        {"{mount_point}", self->config->mount_points[drive]},
        {"{device}", self->config->device_count ? self->config->devices[drive] : ""},
    };
    text_t filled = {0};
    while (*word) {
        size_t i = 0;
        while (i < COUNT_OF(fields) && !string_starts_with(word, fields[i][0]))
            i++;
        if (i < COUNT_OF(fields))
            text_add(&filled, fields[i][1]);
        else
            text_add_bytes(&filled, word, 1);
        word += i < COUNT_OF(fields) ? strlen(fields[i][0]) : 1;
    }
    return text_take(&filled);
}

/* A command that is not given has nothing to do. */
static bool run(library_t *self, library_command_t command, unsigned drive,
                const library_cartridge_t *cartridge, text_t *output, failure_t *why) {
    if (!command.count)
        return true;
    char **argv = NEW_ARRAY(char *, command.count + 1);
    for (size_t i = 0; i < command.count; i++)
        argv[i] = fill_in(self, command.words[i], drive, cartridge);
    bool done = process_run(&(process_t){.argv = (const char *const *)argv,
                                         .limit_s = self->config->commands.limit_s,
                                         .output = output,
                                         .cancel = &self->interrupted},
                            why);
    for (size_t i = 0; i < command.count; i++)
        free(argv[i]);
    free(argv);
    return done;
}

/* LTFS answers for its attributes by name, and does not list them. */
static bool read_volume_id(const library_t *self, unsigned drive, char id[ATTRIBUTE_BYTES], failure_t *why) {
    const char *root = self->config->mount_points[drive];
    memset(id, 0, ATTRIBUTE_BYTES);
    return getxattr(root, "user.ltfs.volumeUUID", id, ATTRIBUTE_BYTES - 1) > 0 ||
           failure_set(why, "no LTFS volume is mounted at %s: %s", root, strerror(errno));
}

static bool is_mounted(const library_t *self, unsigned drive, failure_t *why) {
    char id[ATTRIBUTE_BYTES];
    return read_volume_id(self, drive, id, why);
}

static char *name_volume(library_t *self, unsigned drive, const char *label, failure_t *why) {
    char id[ATTRIBUTE_BYTES];
    return read_volume_id(self, drive, id, why) ? string_format("%s/%s", label, id) : NULL;
}

static uint64_t position(int fd) {
    char partition = 'b', block[ATTRIBUTE_BYTES] = "";
    fgetxattr(fd, "user.ltfs.partition", &partition, 1);
    fgetxattr(fd, "user.ltfs.startblock", block, sizeof block - 1);
    uint64_t blocks = MIN(strtoull(block, NULL, 10), data_partition_position / TAPE_BLOCK_BYTES);
    return (partition == 'a' ? 0 : data_partition_position) + blocks * TAPE_BLOCK_BYTES;
}

static bool ask_changer(library_t *self, library_inventory_t *inventory, failure_t *why) {
    text_t output = {0};
    *inventory = (library_inventory_t){0};
    bool done = run(self, self->config->commands.inventory, 0, &(library_cartridge_t){0}, &output, why) &&
                (changer_parse_status(output.data ? output.data : "", inventory) ||
                 failure_set(why, "the inventory command named no drive or slot, as `mtx status` would"));
    text_free(&output);
    return done;
}

static bool take_inventory(library_t *self, library_inventory_t *inventory, failure_t *why) {
    if (!ask_changer(self, inventory, why))
        return false;
    for (size_t i = 0; i < inventory->count; i++) {
        library_cartridge_t *cartridge = &inventory->cartridges[i];
        if (cartridge->drive >= (int)self->config->drives)
            cartridge->drive = NO_DRIVE; /* in a drive that is somebody else's */
        else if (cartridge->drive != NO_DRIVE)
            cartridge->mounted = is_mounted(self, (unsigned)cartridge->drive, NULL);
    }
    return true;
}

static library_cartridge_t find(const library_inventory_t *inventory, int drive, const char *label) {
    for (size_t i = 0; i < inventory->count; i++)
        if (label ? strcmp(inventory->cartridges[i].label, label) == 0
                  : inventory->cartridges[i].drive == drive)
            return inventory->cartridges[i];
    return (library_cartridge_t){.drive = NO_DRIVE};
}

static bool unmount(library_t *self, unsigned drive, const library_cartridge_t *cartridge, failure_t *why) {
    return !is_mounted(self, drive, NULL) ||
           run(self, self->config->commands.unmount, drive, cartridge, NULL, why);
}

static bool shelve(library_t *self, unsigned drive, const library_inventory_t *inventory, failure_t *why) {
    library_cartridge_t held = find(inventory, (int)drive, NULL);
    held.slot = held.slot ? held.slot : inventory->empty_slot;
    return !held.label[0] || (unmount(self, drive, &held, why) &&
                              run(self, self->config->commands.unload, drive, &held, NULL, why));
}

static stager_outcome_t exchange(library_t *self, const library_move_t *step,
                                 const library_inventory_t *inventory, failure_t *why) {
    library_cartridge_t wanted = find(inventory, NO_DRIVE, step->cartridge);
    if (wanted.drive == (int)step->drive)
        return STEP_DONE;
    if (!shelve(self, step->drive, inventory, why))
        return STEP_STUCK;
    if (!step->cartridge[0])
        return STEP_DONE;
    if (!wanted.label[0] || wanted.drive != NO_DRIVE) {
        failure_write(why, "cartridge %s is not in any slot", step->cartridge);
        return STEP_CUT;
    }
    return run(self, self->config->commands.load, step->drive, &wanted, NULL, why) ? STEP_DONE : STEP_FAILED;
}

static stager_outcome_t take_step(library_t *self, const library_move_t *step,
                                  const library_inventory_t *inventory, failure_t *why) {
    if (step->kind == ACTION_EXCHANGE)
        return exchange(self, step, inventory, why);
    library_cartridge_t held = find(inventory, (int)step->drive, NULL);
    if (step->kind == ACTION_UNLOAD)
        return unmount(self, step->drive, &held, why) ? STEP_DONE : STEP_STUCK;
    bool mounted = is_mounted(self, step->drive, NULL) ||
                   (run(self, self->config->commands.mount, step->drive, &held, NULL, why) &&
                    is_mounted(self, step->drive, why));
    return mounted ? STEP_DONE : STEP_FAILED;
}

static stager_outcome_t move(library_t *self, const library_move_t *step, failure_t *why) {
    library_inventory_t inventory;
    stager_outcome_t outcome = STEP_FAILED;
    if (ask_changer(self, &inventory, why))
        outcome = take_step(self, step, &inventory, why);
    else if (step->kind != ACTION_LOAD && step->loaded[0])
        outcome = STEP_STUCK;
    free(inventory.cartridges);
    return outcome;
}

const library_operations_t ltfs_operations = {
    .move = move, .take_inventory = take_inventory, .name_volume = name_volume, .position = position};
