#include "common/model/storage.h"

#include "common/model/poisson.h"
#include "common/model/solve.h"

#include <math.h>

static const double SLOT_WAIT_SHARE = 0.05; /* of the delay goal: a wait that counts as negligible */
static const double ARM_USE = 0.3;          /* "much less than one", in eq. 2.29 of the authors' report */
static const double DEFAULT_OVERFLOW = 1e-3;

/* Eq. 15 and 16 with each title a class. A title cannot fill more than one slot, so those that would
 * are always present and the rest share what is left. */
static double miss_probability_of(const storage_problem_t *problem, double slots) {
    if (problem->staging == STORAGE_TRAIL)
        return 1; /* eq. 17 */
    if (!problem->shares || slots >= (double)problem->titles)
        return fmax(0, 1 - slots / (double)problem->titles); /* eq. 9 */
    double rest = 0, squares = 0, miss = 0;
    for (size_t i = problem->titles; i-- > 0;) {
        double share = problem->shares[i], slots_left = slots - (double)i;
        rest += share;
        squares += share * share;
        if (slots_left >= 0 && rest > 0 && share * slots_left <= rest)
            miss = rest - squares * slots_left / rest;
    }
    return fmax(0, miss);
}

typedef struct {
    double requests_per_s, length_s, most_wait_s;
} viewers_t;

static double slot_wait_s(const viewers_t *viewers, double spare) {
    double load = viewers->requests_per_s * viewers->length_s;
    queue_t queue = {QUEUE_DETERMINISTIC, viewers->requests_per_s, viewers->length_s,
                     ceil(load + spare - 1e-9)};
    return queue_mean_wait_s(&queue);
}

static bool is_spare_enough(double spare, const void *context) {
    const viewers_t *viewers = context;
    return slot_wait_s(viewers, spare) <= viewers->most_wait_s;
}

storage_slots_t storage_slots(const storage_problem_t *problem, double requests_per_s) {
    viewers_t viewers = {requests_per_s, problem->length_s, SLOT_WAIT_SHARE * problem->delay_s};
    double load = requests_per_s * problem->length_s, spare = problem->spare;
    if (spare < 0)
        spare = solve_least_whole(is_spare_enough, &viewers, 1, ceil(10 * sqrt(load)) + 30);
    return (storage_slots_t){
        spare, load + spare, slot_wait_s(&viewers, spare),
        miss_probability_of(problem, fmax(load + spare, problem->storage_bytes / problem->title_bytes))};
}

typedef struct {
    const storage_problem_t *problem;
    double misses_per_s, miss_probability;
    double drives, read_s;
} trial_t;

static queue_t trial_queue(const trial_t *self) {
    return (queue_t){self->problem->service, self->misses_per_s, self->problem->exchange_s + self->read_s,
                     self->drives};
}

/* Eq. 12. Under stage-streaming a viewer waits for a drive and its exchange, but not for the read. */
static double trial_miss_delay_s(const trial_t *self) {
    queue_t queue = trial_queue(self);
    return queue_mean_wait_s(&queue) +
           (self->problem->staging == STORAGE_COMPLETE ? queue.service_s : self->problem->exchange_s);
}

static double trial_late_probability(const trial_t *self) {
    const storage_problem_t *problem = self->problem;
    queue_t queue = trial_queue(self);
    return self->miss_probability *
           (problem->staging == STORAGE_COMPLETE
                ? queue_stay_exceeds(&queue, problem->delay_s)
                : queue_wait_exceeds(&queue, problem->delay_s - problem->exchange_s));
}

static bool trial_is_stable(const trial_t *self) {
    return self->misses_per_s * (self->problem->exchange_s + self->read_s) < self->drives * (1 - 1e-9);
}

static bool trial_meets_goal(const trial_t *self) {
    const storage_problem_t *problem = self->problem;
    if (!trial_is_stable(self))
        return false;
    if (problem->goal == STORAGE_LATE_SHARE)
        return trial_late_probability(self) <= problem->late_probability;
    double weight = problem->goal == STORAGE_MEAN_DELAY ? self->miss_probability : 1; /* eq. 11 */
    return weight * trial_miss_delay_s(self) <= problem->delay_s;
}

static bool meets_goal_reading_for(double read_s, const void *context) {
    trial_t trial = *(const trial_t *)context;
    trial.read_s = read_s;
    return trial_meets_goal(&trial);
}

static bool meets_goal_with_drives(double drives, const void *context) {
    trial_t trial = *(const trial_t *)context;
    trial.drives = drives;
    return trial_meets_goal(&trial);
}

static double fewest_drives(const trial_t *self) {
    return solve_least_whole(meets_goal_with_drives, self, 1, STORAGE_MOST_DRIVES);
}

static bool find_drives(trial_t *self, failure_t *why) {
    self->drives = fewest_drives(self);
    if (self->drives <= STORAGE_MOST_DRIVES)
        return true;
    self->misses_per_s = 0;
    if (trial_meets_goal(self))
        return failure_set(why, "this demand needs more than %d drives", STORAGE_MOST_DRIVES);
    return failure_set(
        why, "no number of drives meets the goal: a miss waits %.4g s even at an idle drive%s",
        trial_miss_delay_s(self),
        self->problem->staging == STORAGE_COMPLETE ? "; stage-streaming would spare it the read" : "");
}

/* The slowest drive that meets the goal. Under stage-streaming it must also keep up with the viewer. */
static bool find_read_time(trial_t *self, failure_t *why) {
    const storage_problem_t *problem = self->problem;
    double play_s = problem->title_bytes / problem->stream_bytes_per_s;
    double longest_s = problem->staging != STORAGE_COMPLETE ? play_s
                       : self->misses_per_s > 0             ? self->drives / self->misses_per_s
                                                            : 1e6 * problem->delay_s;
    self->read_s = 1e-9 * fmin(longest_s, problem->delay_s);
    if (!trial_meets_goal(self)) {
        double drives = self->drives;
        return find_drives(self, why) &&
               failure_set(why,
                           "%.0f drive%s cannot meet the goal at any speed: exchanges of %.4g s alone "
                           "need at least %.0f drives",
                           drives, drives == 1 ? "" : "s", problem->exchange_s, self->drives);
    }
    self->read_s = meets_goal_reading_for(longest_s, self)
                       ? longest_s
                       : solve_boundary(meets_goal_reading_for, self, self->read_s, longest_s);
    return true;
}

static bool complete_trial(trial_t *self, failure_t *why) {
    const storage_problem_t *problem = self->problem;
    if (problem->drive_bytes_per_s <= 0)
        return find_read_time(self, why);
    if (problem->staging != STORAGE_COMPLETE && problem->drive_bytes_per_s < problem->stream_bytes_per_s)
        return failure_set(why,
                           "a drive that is slower than the bitrate cannot play a title while staging it");
    self->read_s = problem->title_bytes / problem->drive_bytes_per_s;
    if (problem->drives <= 0)
        return find_drives(self, why);
    return trial_is_stable(self) ||
           failure_set(why,
                       "the library is overloaded: its recalls would keep %.4g drives busy, and it has %.0f",
                       self->misses_per_s * (problem->exchange_s + self->read_s), self->drives);
}

bool storage_library(const storage_problem_t *problem, double misses_per_s, double miss_probability,
                     storage_library_t *library, failure_t *why) {
    trial_t trial = {problem, misses_per_s, miss_probability, fmax(1, problem->drives), 0};
    *library = (storage_library_t){.drives = trial.drives, .meets_goal = true};
    if (misses_per_s <= 0 && problem->drive_bytes_per_s <= 0 && problem->goal != STORAGE_MEAN_MISS_DELAY)
        return true;
    if (!complete_trial(&trial, why))
        return false;
    library->drives = trial.drives;
    library->drive_bytes_per_s = problem->title_bytes / trial.read_s;
    library->bytes_per_s = trial.drives * library->drive_bytes_per_s; /* eq. 13 */
    library->use = misses_per_s * (problem->exchange_s + trial.read_s) / trial.drives;
    library->read_use = misses_per_s * trial.read_s / trial.drives;
    library->miss_delay_s = trial_miss_delay_s(&trial);
    library->mean_delay_s = miss_probability * library->miss_delay_s; /* eq. 7 */
    library->late_probability = trial_late_probability(&trial);
    library->meets_goal = trial_meets_goal(&trial);
    double arm_s = problem->arm_s > 0 ? problem->arm_s : problem->exchange_s;
    library->robot_arms = fmin(trial.drives, fmax(1, ceil(misses_per_s * arm_s / ARM_USE)));
    return true;
}

/* Eq. 18. */
static double trail_peak_bytes(const storage_problem_t *problem, double drive_bytes_per_s) {
    return fmax(0, 1 - problem->stream_bytes_per_s / drive_bytes_per_s) * problem->title_bytes;
}

/* Eq. 20, with the room counted in peaks. The sum skips counts of open titles that never occur. */
static double overflow_probability(double open_titles, double room) {
    double spread = 9 * sqrt(open_titles) + 20, first = fmax(1, floor(open_titles - spread)), sum = 0;
    double step = ceil(spread / 1000);
    for (long i = 0; i < (long)(2 * spread / step); i++) {
        double count = first + (double)i * step;
        if (count > room)
            sum +=
                step * poisson_exactly(count, open_titles) * erfc((room - count / 2) / sqrt(count / 6)) / 2;
    }
    return fmin(1, sum);
}

typedef struct {
    double open_titles, goal;
} trail_t;

static bool is_room_enough(double room, const void *context) {
    const trail_t *trail = context;
    return overflow_probability(trail->open_titles, room) <= trail->goal;
}

/* Eq. 6. */
static double slot_bytes(const storage_problem_t *problem, double slots) {
    return fmin(slots, (double)problem->titles) * problem->title_bytes;
}

bool storage_check_slots(const storage_problem_t *problem, const storage_slots_t *disk, failure_t *why) {
    double least_bytes = problem->staging == STORAGE_TRAIL ? 0 : slot_bytes(problem, disk->slots);
    if (isinf(disk->slot_wait_s))
        return failure_set(why, "with no spare slot the queue for the disk grows without end");
    return problem->storage_bytes <= 0 || problem->storage_bytes >= least_bytes * (1 - 1e-9) ||
           failure_set(why, "the disk is too small: the titles in play and the spare slots take %.6g GB",
                       least_bytes / 1e9);
}

double storage_disk_bytes(const storage_problem_t *problem, double requests_per_s, double slots,
                          double drive_bytes_per_s) {
    if (problem->storage_bytes > 0)
        return problem->storage_bytes;
    if (problem->staging != STORAGE_TRAIL)
        return slot_bytes(problem, slots);
    trail_t trail = {requests_per_s * problem->length_s,
                     problem->overflow_probability > 0 ? problem->overflow_probability : DEFAULT_OVERFLOW};
    double room = solve_boundary(is_room_enough, &trail, 2 * trail.open_titles + 60, 1);
    return room * trail_peak_bytes(problem, drive_bytes_per_s);
}

bool storage_design(const storage_problem_t *problem, storage_design_t *design, failure_t *why) {
    double rate = problem->requests_per_s;
    *design = (storage_design_t){.disk = storage_slots(problem, rate)};
    double miss_probability = design->disk.miss_probability;
    if (!storage_check_slots(problem, &design->disk, why) ||
        !storage_library(problem, rate * miss_probability, miss_probability, &design->library, why))
        return false;
    double drive_bytes_per_s = design->library.drive_bytes_per_s;
    design->storage_bytes = storage_disk_bytes(problem, rate, design->disk.slots, drive_bytes_per_s);
    design->disk_bytes_per_s =
        design->disk.slots * problem->stream_bytes_per_s + design->library.bytes_per_s; /* eq. 5 */
    double peak_bytes = problem->staging == STORAGE_TRAIL ? trail_peak_bytes(problem, drive_bytes_per_s) : 0;
    if (peak_bytes > 0)
        design->overflow_probability =
            overflow_probability(rate * problem->length_s, design->storage_bytes / peak_bytes);
    return true;
}
