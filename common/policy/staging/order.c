/* The order of blocks within a recall, and how early that makes it have to start. */
#include "common/policy/staging/state.h"

enum { LEAD_SAMPLES = 32 };

/* A recall that a viewer follows closely is counted on for this share of its rate. */
static const double sure_share = 0.97;

const drive_t *recall_reader(const recall_t *self) {
    FOR_EACH_DRIVE (drive, self->title->shelf)
        if (drive->title == self->title && drive->at_title)
            return drive;
    return NULL;
}

static uint32_t missing_from(const recall_t *self, uint32_t index) {
    return block_set_run_from(&self->missing, index).first;
}

/* Time enough to wind to another viewer, read for as long as that took, and wind back. */
static double guard_s(const recall_t *self) {
    const library_timing_t *timing = timing_of(self->title);
    return 3 * timing->locate_s + timing_margin_s(timing);
}

/* A viewer who has yet to start comes after any who plays and has less than the guard in hand. */
static uint32_t neediest_block(const recall_t *self, double *need_s) {
    double now_s = self->title->stager->now_s;
    bool whole_first = self->title->shelf->settings.operation == OPERATION_COMPLETE && !self->windowed;
    uint32_t neediest = missing_from(self, 0);
    *need_s = INFINITY;
    const stager_request_t *request;
    TAILQ_FOREACH (request, &self->requests, link) {
        bool playing = request->state == REQUEST_ADMITTED;
        uint32_t index = missing_from(self, playing || !whole_first ? request->next : 0);
        if (!request_is_granted(request) || request->prefetch || index == BLOCK_NONE)
            continue;
        double own_s =
            playing ? request_dry_s(request, now_s) + request_plays_s(request, index) : now_s + guard_s(self);
        if (own_s < *need_s) {
            *need_s = own_s;
            neediest = index;
        }
    }
    return neediest;
}

/* A drive reads on unless a viewer elsewhere in the title is about to need it, and never spends more than
 * half of its time winding. */
uint32_t recall_next_block(const recall_t *self, double *need_s) {
    uint32_t neediest = neediest_block(self, need_s);
    const drive_t *drive = recall_reader(self);
    uint32_t onward = drive ? missing_from(self, drive->range.first) : BLOCK_NONE;
    if (onward == BLOCK_NONE)
        return neediest;
    const library_timing_t *timing = timing_of(self->title);
    double now_s = self->title->stager->now_s;
    bool close_ahead = neediest > onward &&
                       (double)block_offset(neediest - onward) <= timing->locate_s * timing->bytes_per_s;
    bool just_came = drive->step == STEP_READ || now_s < drive->data_s + timing->locate_s;
    return close_ahead || just_came || *need_s > now_s + guard_s(self) ? onward : neediest;
}

double recall_reaches_s(const recall_t *self, uint32_t index) {
    const library_timing_t *timing = timing_of(self->title);
    uint64_t size = self->title->title->size, at = block_offset(self->first);
    double time_s = 0;
    for (int round = 0; round < 2; round++) {
        uint32_t end = round ? self->first : BLOCK_NONE;
        for (block_range_t run = block_set_run_from(&self->missing, round ? 0 : self->first); run.first < end;
             run = block_set_run_from(&self->missing, run.end)) {
            time_s += timing_locate_s(timing, at, block_offset(run.first));
            if (index >= run.first && index < MIN(run.end, end))
                return time_s + (double)block_offset(index - run.first) / timing->bytes_per_s;
            at = MIN(block_offset(MIN(run.end, end)), size);
            time_s += (double)(at - block_offset(run.first)) / timing->bytes_per_s;
        }
    }
    return time_s;
}

/* Where the bitrate is only a guess, nothing is known beyond the first block. */
double request_lead_s(const stager_request_t *self) {
    const recall_t *recall = self->recall;
    uint32_t first = missing_from(recall, self->next);
    if (first == BLOCK_NONE)
        return -INFINITY;
    uint32_t last = recall->missing.runs[recall->missing.count - 1].end - 1;
    uint64_t samples = recall->title->title->probed ? MIN(last - first, LEAD_SAMPLES) : 0;
    double lead_s = -INFINITY;
    for (uint64_t i = 0; i <= samples; i++) {
        uint32_t index = missing_from(recall, first + (uint32_t)(i * (last - first) / MAX(samples, 1)));
        lead_s = fmax(lead_s, recall_reaches_s(recall, index) / sure_share - request_plays_s(self, index));
    }
    return lead_s;
}

void recall_update_times(recall_t *self) {
    self->firm = false;
    self->due_s = self->dry_s = self->since_s = INFINITY;
    if (!self->missing.count)
        return;
    double now_s = self->title->stager->now_s, need_s;
    self->first = recall_next_block(self, &need_s);
    self->read_s = recall_reaches_s(self, BLOCK_NONE);
    bool goes_round = self->missing.runs[0].first < self->first;
    self->last_byte =
        goes_round ? TIMING_POSITION_UNKNOWN
                   : self->title->position + block_offset(self->missing.runs[self->missing.count - 1].end);
    const stager_request_t *request;
    TAILQ_FOREACH (request, &self->requests, link) {
        if (!request_is_granted(request) || request->prefetch)
            continue;
        self->since_s = fmin(self->since_s, request->since_s);
        uint32_t index = missing_from(self, request->next);
        bool playing = request->state == REQUEST_ADMITTED;
        if (index == BLOCK_NONE && playing)
            continue;
        double dry_s = request_dry_s(request, playing ? now_s : request->since_s);
        self->dry_s = fmin(self->dry_s, dry_s + (index == BLOCK_NONE ? 0 : request_plays_s(request, index)));
        self->firm |= playing;
        if (playing)
            self->due_s = fmin(self->due_s, dry_s - request_lead_s(request));
    }
}
