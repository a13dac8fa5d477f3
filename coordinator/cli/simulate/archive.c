#include "coordinator/cli/simulate/archive.h"

#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/config/stager_settings.h"
#include "common/policy/staging/stager.h"

#include <math.h>

/* A recall is read in about so many steps, or in finer ones where trails are deleted. */
enum { STEPS_A_TITLE = 8, STEPS_A_TRAIL = 64 };
enum { LEAST_STEPS_A_DISK = 16 }; /* a step is a segment, and a recall needs room for several */

typedef struct vault vault_t;

typedef struct {
    vault_t *vault;
    unsigned library, number;
    alarm_t step_end;
} drive_t;

typedef struct {
    vault_t *vault;
    unsigned number;
    const library_config_t *config;
    stager_library_settings_t settings;
    drive_t *drives;
    stager_place_t free_place;
} library_t;

/* A repository. */
struct vault {
    archive_t *archive;
    stager_t *stager;
    library_t *libraries; /* among the archive's */
    uint32_t segment_blocks;
    double head_room_bytes;
    alarm_t decide;
};

typedef struct {
    library_t *library;
    stager_title_t *handle; /* NULL in a library that is read directly */
} shelved_t;

struct recall {
    LIST_ENTRY(recall) link;
    const shelved_t *title;
    policy_title_t size;
    stager_request_t *request;
    enum { RECALL_WAITING, RECALL_ADMITTED, RECALL_REFUSED, RECALL_PLAYING } state;
    copy_t *copy; /* until it plays */
    flow_t flow;
    bool full_speed;
    double started_s, reach_s;
    alarm_t alarm;
};

struct archive {
    engine_t *engine;
    vault_t *vaults;
    library_t *libraries;
    size_t vault_count, library_count;
    unsigned drive_count;
    shelved_t *titles;
    LIST_HEAD(, recall) recalls;
};

static void decide_soon(vault_t *vault) {
    engine_set_alarm(vault->archive->engine, &vault->decide, vault->archive->engine->now_s);
}

static void ring_decide(engine_t *engine, alarm_t *alarm) {
    double next_s = stager_decide(CONTAINER_OF(alarm, vault_t, decide)->stager, engine->now_s);
    engine_set_alarm(engine, alarm, MAX(next_s, engine->now_s + 1e-3));
}

static void ring_step_end(engine_t *engine, alarm_t *alarm) {
    drive_t *drive = CONTAINER_OF(alarm, drive_t, step_end);
    stager_step_end(drive->vault->stager, drive->library, drive->number, STEP_DONE, engine->now_s);
    decide_soon(drive->vault);
}

static void act(void *context, const stager_action_t *action) {
    vault_t *vault = context;
    engine_t *engine = vault->archive->engine;
    if (action->kind <= ACTION_VISIT) {
        drive_t *drive = &vault->libraries[action->library].drives[action->drive];
        engine_set_alarm(engine, &drive->step_end, engine->now_s + action->duration_s);
        meter_add(engine->meter, METER_MOUNTS, engine->now_s, action->kind == ACTION_LOAD);
        meter_add(engine->meter, METER_DRIVE_S, engine->now_s,
                  action->duration_s / vault->archive->drive_count);
    } else if (action->kind == ACTION_ADMIT || action->kind == ACTION_REFUSE) {
        recall_t *recall = action->request;
        recall->state = action->kind == ACTION_ADMIT ? RECALL_ADMITTED : RECALL_REFUSED;
        engine_set_alarm(engine, &recall->alarm, engine->now_s);
    }
}

void archive_cancel(recall_t *recall) {
    vault_t *vault = recall->title->library->vault;
    stager_request_close(&recall->request);
    engine_set_alarm(vault->archive->engine, &recall->alarm, INFINITY);
    decide_soon(vault);
    if (recall->copy)
        recall->copy->pending--;
    LIST_REMOVE(recall, link);
    free(recall);
}

/* Tells the stager how far the edge has come, and gives the time until it is worth telling again. */
static double play(recall_t *self, double now_s) {
    const library_t *library = self->title->library;
    double played_s = now_s - self->started_s, left_s = self->reach_s - played_s;
    double missing_bytes = (double)stager_title_missing_bytes(self->title->handle);
    if (left_s < 1e-6 || (self->full_speed && missing_bytes == 0))
        return 0;
    double block_s = self->size.length_s * BLOCK_BYTES / self->size.bytes;
    if (library->settings.operation == OPERATION_TRAIL) {
        double next = floor(played_s / block_s + 1e-6);
        stager_request_move(self->request, (uint32_t)next, next * block_s - played_s, now_s);
        decide_soon(library->vault);
        return MIN(left_s, library->vault->segment_blocks * block_s);
    }
    double recall_s = missing_bytes / library->settings.timing.bytes_per_s;
    return self->full_speed ? MIN(left_s, MAX(recall_s, self->size.length_s / STEPS_A_TRAIL)) : left_s;
}

static void ring_recall(engine_t *engine, alarm_t *alarm) {
    recall_t *self = CONTAINER_OF(alarm, recall_t, alarm);
    if (self->state == RECALL_REFUSED) {
        viewers_refuse(self->copy, self);
        archive_cancel(self);
        return;
    }
    if (self->state == RECALL_ADMITTED) {
        self->copy->flow = self->flow;
        viewers_admit(self->copy, self);
        self->state = RECALL_PLAYING;
        self->started_s = engine->now_s;
        self->reach_s = self->copy->flow.reach_s;
        self->copy->pending--;
        self->copy = NULL;
    }
    double again_s = play(self, engine->now_s);
    if (again_s > 0)
        engine_set_alarm(engine, alarm, engine->now_s + again_s);
    else
        archive_cancel(self);
}

recall_t *archive_ask(archive_t *self, copy_t *copy, bool full_speed) {
    const shelved_t *title = &self->titles[copy->title];
    if (!title->handle)
        return NULL;
    recall_t *recall = NEW(recall_t);
    *recall = (recall_t){.title = title,
                         .size = self->engine->originals[copy->title].title,
                         .copy = copy,
                         .flow = copy->flow,
                         .full_speed = full_speed,
                         .alarm.ring = ring_recall};
    copy->pending++;
    LIST_INSERT_HEAD(&self->recalls, recall, link);
    recall->request = stager_request_open(title->handle, &(stager_demand_t){0}, recall, self->engine->now_s);
    decide_soon(title->library->vault);
    return recall;
}

static stager_place_t take_place(library_t *library, uint64_t size) {
    stager_place_t *next = &library->free_place;
    if (next->position + size > library->config->cartridge_bytes)
        *next = (stager_place_t){.cartridge = next->cartridge + 1};
    stager_place_t place = {library->number, next->cartridge, next->position};
    next->position += size;
    return place;
}

static void shelve(archive_t *self, size_t index, library_t *library) {
    const config_t *config = self->engine->scenario->config;
    const workload_title_t *source = &self->engine->scenario->workload->titles[index];
    self->titles[index].library = library;
    if (!library_config_is_staged(library->config))
        return;
    title_t *title = title_new(source->id);
    title->size = (uint64_t)ceil(source->bytes);
    title->duration_s = source->length_s;
    title->probed = true;
    double head_s = MAX(timing_head_s(&library->settings.timing), config->pacing.buffer_s);
    uint64_t head_bytes = (uint64_t)ceil(source->bytes * MIN(head_s / source->length_s, 1));
    title->head[title->head_count++] = (block_range_t){0, block_count(head_bytes)};

    vault_t *vault = library->vault;
    self->titles[index].handle =
        stager_title_add(vault->stager, title, take_place(library, title->size), NULL);
    if (library->settings.heads && (vault->head_room_bytes -= (double)block_offset(title->head->end)) >= 0)
        stager_title_set_blocks(self->titles[index].handle, &(block_set_t){title->head, 1, 1},
                                &(block_set_t){0});
    title_release(&title);
}

/* In a shuffled order, so that popular titles do not share cartridges. */
static void shelve_all(archive_t *self) {
    size_t count = self->engine->scenario->workload->title_count;
    size_t *order = NEW_ARRAY(size_t, count);
    rng_t rng = {1};
    for (size_t i = 0; i < count; i++) {
        size_t other = rng_below(&rng, i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    self->titles = NEW_ARRAY(shelved_t, count);
    for (size_t i = 0; i < count; i++)
        shelve(self, order[i], &self->libraries[order[i] % self->library_count]);
    free(order);
}

static double mean_title_bytes(const workload_t *workload) {
    double bytes = 0;
    for (size_t i = 0; i < workload->title_count; i++)
        bytes += workload->titles[i].bytes;
    return bytes / (double)workload->title_count;
}

static void open_vault(archive_t *self, vault_t *vault, const node_config_t *repository) {
    const scenario_t *scenario = self->engine->scenario;
    stager_library_settings_t *libraries = NEW_ARRAY(stager_library_settings_t, repository->library_count);
    stager_settings_t settings = config_stager_settings(scenario->config, repository, libraries);
    double steps = STEPS_A_TITLE;
    for (size_t i = 0; i < repository->library_count; i++)
        steps = libraries[i].operation == OPERATION_TRAIL ? STEPS_A_TRAIL : steps;
    double step_bytes =
        MIN(mean_title_bytes(scenario->workload) / steps, (double)settings.disk_bytes / LEAST_STEPS_A_DISK);
    uint32_t step_blocks = block_at((uint64_t)step_bytes);
    settings.segment_blocks = MAX(settings.segment_blocks, step_blocks);
    *vault = (vault_t){.archive = self,
                       .libraries = self->libraries + self->library_count,
                       .segment_blocks = settings.segment_blocks,
                       .head_room_bytes = settings.head_share * (double)settings.disk_bytes,
                       .decide.ring = ring_decide};
    for (unsigned i = 0; i < repository->library_count; i++) {
        library_t *library = &self->libraries[self->library_count++];
        const library_timing_t *timing = &libraries[i].timing;
        *library = (library_t){vault, i, &repository->libraries[i], libraries[i],
                               .drives = NEW_ARRAY(drive_t, timing->drives)};
        for (unsigned drive = 0; drive < timing->drives; drive++)
            library->drives[drive] = (drive_t){vault, i, drive, .step_end.ring = ring_step_end};
        if (!library_config_is_staged(library->config))
            continue;
        self->drive_count += timing->drives;
        settings.slice_s =
            MAX(settings.slice_s, (double)block_offset(settings.segment_blocks) / timing->bytes_per_s);
    }
    vault->stager = stager_open(&settings, act, vault);
    free(libraries);
}

archive_t *archive_open(engine_t *engine) {
    const config_t *config = engine->scenario->config;
    size_t library_count = 0, staged_count = 0;
    for (const node_config_t *at = config->repositories; at && at->name; at++)
        for (size_t i = 0; i < at->library_count; i++, library_count++)
            staged_count += library_config_is_staged(&at->libraries[i]);
    if (!staged_count)
        return NULL;
    archive_t *self = NEW(archive_t);
    self->engine = engine;
    self->vaults = NEW_ARRAY(vault_t, config->repository_count);
    self->libraries = NEW_ARRAY(library_t, library_count);
    for (; self->vault_count < config->repository_count; self->vault_count++)
        open_vault(self, &self->vaults[self->vault_count], &config->repositories[self->vault_count]);
    shelve_all(self);
    return self;
}

void archive_close(archive_t **self) {
    archive_t *archive = *self;
    if (!archive)
        return;
    for (recall_t *recall = LIST_FIRST(&archive->recalls), *next; recall; recall = next) {
        next = LIST_NEXT(recall, link);
        free(recall);
    }
    for (size_t i = 0; i < archive->vault_count; i++)
        stager_close(&archive->vaults[i].stager);
    for (size_t i = 0; i < archive->library_count; i++)
        free(archive->libraries[i].drives);
    free(archive->titles);
    free(archive->libraries);
    free(archive->vaults);
    free(archive);
    *self = NULL;
}

double archive_longest_wait_s(const archive_t *self) {
    double wait_s = 0;
    for (size_t i = 0; self && i < self->library_count; i++)
        wait_s = MAX(wait_s, self->libraries[i].settings.max_wait_s +
                                 timing_latency_s(&self->libraries[i].settings.timing));
    return wait_s;
}
