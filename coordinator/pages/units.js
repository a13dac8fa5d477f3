// Figures as people read them. What has not been measured is a dash, never a zero.

const orDash = format => value => (Number.isFinite(value) ? format(value) : "–");
const threeDigits = new Intl.NumberFormat("en", {maximumSignificantDigits: 3}).format;

function scaled(value, units) {
  const [name, size] = units.findLast(([, size]) => Math.abs(value) >= size * 0.9995) ?? units[0];
  return `${threeDigits(value / size)}\u00a0${name}`;
}

const BYTE_UNITS = ["B", "kB", "MB", "GB", "TB", "PB"].map((name, power) => [name, 1000 ** power]);
const TIME_UNITS = [["ms", 0.001], ["s", 1], ["min", 60], ["h", 3600], ["d", 86400]];

export const number = orDash(threeDigits);
export const count = orDash(value => Math.round(value).toLocaleString("en"));
export const bytes = orDash(value => scaled(Math.round(value), BYTE_UNITS));
export const rate = orDash(value => `${bytes(value)}/s`);
export const seconds = orDash(value => (value ? scaled(value, TIME_UNITS) : "0\u00a0s"));
export const percent = orDash(value => `${Number((100 * value).toFixed(value < 0.01 ? 2 : 1))}%`);
export const perHour = orDash(perS => `${perS * 3600 < 0.01 ? 0 : threeDigits(perS * 3600)}/h`);
export const money = orDash(value => {
  if (value >= 0.1) return value.toLocaleString("en", {minimumFractionDigits: 2, maximumFractionDigits: 2});
  return value === 0 || value >= 1e-6 ? threeDigits(value) : value.toExponential(1);
});

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const sum = (items, valueOf) => items.reduce((total, item) => total + (valueOf(item) ?? 0), 0);

export function clock(timeS, {date = false, time = true, second = false} = {}) {
  return new Date(timeS * 1000).toLocaleString(undefined, {
    ...(date && {month: "short", day: "numeric"}),
    ...(time && {hour: "2-digit", minute: "2-digit", hourCycle: "h23"}),
    ...(second && {second: "2-digit"}),
  });
}
