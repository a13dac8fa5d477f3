#include "coordinator/cli/plot.h"

#include "common/base/memory.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { WIDTH = 860, HEIGHT = 340, LEFT = 80, RIGHT = 640, TOP = 40, BOTTOM = 285, MOST_MARKED_POINTS = 30 };

/* Okabe and Ito's, which the colour-blind can tell apart. */
static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#000000"};

typedef struct {
    const char *name;
    double size;
} unit_t;

/* An axis, in its unit, or in powers of ten of that. */
typedef struct {
    unit_t unit;
    bool is_logarithmic;
    double low, high, step;
} scale_t;

static unit_t unit_for(quantity_kind_t kind, double largest) {
    static const struct {
        quantity_kind_t kind;
        unit_t unit;
    } units[] = {
        {QUANTITY_SECONDS, {"ms", 1e-3}},      {QUANTITY_SECONDS, {"s", 1}},
        {QUANTITY_SECONDS, {"min", 60}},       {QUANTITY_SECONDS, {"h", 3600}},
        {QUANTITY_BYTES, {"kB", 1e3}},         {QUANTITY_BYTES, {"MB", 1e6}},
        {QUANTITY_BYTES, {"GB", 1e9}},         {QUANTITY_BYTES, {"TB", 1e12}},
        {QUANTITY_BYTES_PER_S, {"kB/s", 1e3}}, {QUANTITY_BYTES_PER_S, {"MB/s", 1e6}},
        {QUANTITY_BYTES_PER_S, {"GB/s", 1e9}}, {QUANTITY_PER_S, {"per hour", 1 / 3600.0}},
        {QUANTITY_FRACTION, {"%", 0.01}},
    };
    unit_t unit = {NULL, 1};
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (units[i].kind == kind && (!unit.name || largest >= 3 * units[i].unit.size))
            unit = units[i].unit;
    return unit;
}

static bool is_drawn(const plot_t *plot, const plot_line_t *line, size_t i) {
    return i < line->count && isfinite(line->x[i]) && isfinite(line->y[i]) &&
           (!plot->x_is_logarithmic || line->x[i] > 0);
}

static double scaled(const scale_t *scale, double value) {
    return scale->is_logarithmic ? log10(value / scale->unit.size) : value / scale->unit.size;
}

static scale_t scale_for(const plot_t *plot, bool is_x) {
    double low = is_x ? INFINITY : 0, high = -low;
    for (const plot_line_t *line = plot->lines; line < plot->lines + plot->line_count; line++)
        for (size_t i = 0; i < line->count; i++)
            if (is_drawn(plot, line, i)) {
                low = fmin(low, (is_x ? line->x : line->y)[i]);
                high = fmax(high, (is_x ? line->x : line->y)[i]);
            }
    if (low > high)
        low = high = 1;
    scale_t scale = {.unit = unit_for(is_x ? plot->x.kind : plot->y.kind, fmax(high, -low)),
                     .is_logarithmic = is_x && plot->x_is_logarithmic};
    low = scaled(&scale, low);
    high = scaled(&scale, high);
    if (high - low <= 1e-9 * fabs(high) + 1e-200)
        high = low + fmax(1, fabs(low));
    double rough = (high - low) / 6, decade = pow(10, floor(log10(rough)));
    scale.step = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : rough > decade ? 2 : 1);
    if (scale.is_logarithmic)
        scale.step = ceil(scale.step);
    scale.low = floor(low / scale.step + 1e-9) * scale.step;
    scale.high = ceil(high / scale.step - 1e-9) * scale.step;
    return scale;
}

static double along(const scale_t *scale, double at, double from, double to) {
    return from + (at - scale->low) / (scale->high - scale->low) * (to - from);
}

static void add_words(text_t *out, const char *words, const char *unit) {
    text_t clean = {0};
    text_add_utf8(&clean, words ? words : "");
    for (size_t i = 0; i < clean.length; i++)
        if ((unsigned char)clean.data[i] < ' ') /* XML has no way to write these */
            clean.data[i] = ' ';
    text_add_html(out, clean.data ? clean.data : "");
    text_free(&clean);
    if (unit)
        text_format(out, " (%s)", unit);
    text_add(out, "</text>\n");
}

static void add_axis(text_t *out, const scale_t *scale, const char *label, bool is_x) {
    for (long i = 0; i <= lround((scale->high - scale->low) / scale->step); i++) {
        double tick = (round(scale->low / scale->step) + (double)i) * scale->step;
        double at = is_x ? along(scale, tick, LEFT, RIGHT) : along(scale, tick, BOTTOM, TOP);
        if (is_x)
            text_format(out,
                        "<path d='M%.1f %dV%d' stroke='#ddd'/><text x='%.1f' y='%d' text-anchor='middle'>",
                        at, TOP, BOTTOM, at, BOTTOM + 18);
        else
            text_format(out, "<path d='M%d %.1fH%d' stroke='#ddd'/><text x='%d' y='%.1f' text-anchor='end'>",
                        LEFT, at, RIGHT, LEFT - 8, at + 4);
        text_format(out, "%.7g</text>\n", scale->is_logarithmic ? pow(10, tick) : tick);
    }
    if (is_x)
        text_format(out, "<text x='%d' y='%d' text-anchor='middle'>", (LEFT + RIGHT) / 2, BOTTOM + 40);
    else
        text_format(out, "<text transform='translate(18 %d) rotate(-90)' text-anchor='middle'>",
                    (TOP + BOTTOM) / 2);
    add_words(out, label, scale->unit.name);
}

static void add_line(text_t *out, const plot_t *plot, size_t index, const scale_t *x, const scale_t *y) {
    const plot_line_t *line = &plot->lines[index];
    const char *colour = colours[index % COUNT_OF(colours)];
    size_t legend_y = TOP + 8 + 18 * index;
    text_t dots = {0};
    text_format(out, "<path fill='none' stroke='%s' stroke-width='2'%s d='M%d %zuh22", colour,
                index < COUNT_OF(colours) ? "" : " stroke-dasharray='6 3'", RIGHT + 14, legend_y);
    for (size_t i = 0; i < line->count; i++) {
        if (!is_drawn(plot, line, i))
            continue;
        double left = along(x, scaled(x, line->x[i]), LEFT, RIGHT),
               top = along(y, scaled(y, line->y[i]), BOTTOM, TOP);
        bool joins = i > 0 && is_drawn(plot, line, i - 1);
        text_format(out, "%c%.1f %.1f", joins ? 'L' : 'M', left, top);
        if (line->count <= MOST_MARKED_POINTS || (!joins && !is_drawn(plot, line, i + 1)))
            text_format(&dots, "<circle cx='%.1f' cy='%.1f' r='2.5' fill='%s'/>", left, top, colour);
    }
    text_format(out, "'/>%s\n<text x='%d' y='%zu'>", dots.data ? dots.data : "", RIGHT + 42, legend_y + 4);
    add_words(out, line->name, NULL);
    text_free(&dots);
}

void plot_add_svg(text_t *out, const plot_t *plots, size_t count) {
    text_format(out,
                "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%zu' viewBox='0 0 %d %zu' "
                "font-family='sans-serif' font-size='12' fill='#222'>\n<rect width='100%%' height='100%%' "
                "fill='#fff'/>\n",
                WIDTH, count * HEIGHT, WIDTH, count * HEIGHT);
    for (size_t i = 0; i < count; i++) {
        const plot_t *plot = &plots[i];
        scale_t x = scale_for(plot, true), y = scale_for(plot, false);
        text_format(out, "<g transform='translate(0 %zu)'>\n<text x='%d' y='24' font-size='15'>", i * HEIGHT,
                    LEFT);
        add_words(out, plot->title, NULL);
        add_axis(out, &x, plot->x.label, true);
        add_axis(out, &y, plot->y.label, false);
        for (size_t line = 0; line < plot->line_count; line++)
            add_line(out, plot, line, &x, &y);
        text_add(out, "</g>\n");
    }
    text_add(out, "</svg>\n");
}

bool plot_save(const char *path, const plot_t *plots, size_t count, failure_t *why) {
    text_t svg = {0};
    plot_add_svg(&svg, plots, count);
    FILE *file = fopen(path, "we"); /* in place, since it may be a pipe or a device */
    bool saved = file && fputs(svg.data, file) != EOF;
    saved &= file && fclose(file) == 0;
    if (!saved)
        failure_write(why, "cannot write %s: %s", path, strerror(errno));
    text_free(&svg);
    return saved;
}
