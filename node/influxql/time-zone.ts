import { SECOND } from '../../shared/time/duration.ts';
import { floorTime, type Timestamp } from '../../shared/time/range.ts';

const SECONDS_PER_DAY = 86_400;
const MAX_CACHED_DAYS = 4096;

/** `Intl` knows more names of three letters than the tz database does, and misleading ones: its BST is in Bangladesh. */
const THREE_LETTER_ZONES = new Set('CET EET EST GMT HST MET MST PRC ROC ROK UCT UTC WET'.split(' '));

/** One day of a zone. No zone has changed its offset twice in a day. */
interface Day {
  readonly before: number;
  readonly changeSeconds: number;
  readonly after: number;
}

interface Zone {
  readonly format: Intl.DateTimeFormat;
  readonly days: Map<number, Day>;
}

/** By lower-case name, so it holds at most the few hundred zones that exist. */
const zones = new Map<string, Zone>();

/** Whether `tz()` takes this name. As in Go, case matters, the empty name is UTC and `Local` is the server's zone. */
export function isTimeZone(name: string): boolean {
  if (name === '' || name === 'Local') return true;
  if (!/^[A-Z]/.test(name)) return false;
  if (name.length === 3) return THREE_LETTER_ZONES.has(name);
  try {
    const canonical = zoneNamed(name).format.resolvedOptions().timeZone;
    return canonical === name || canonical.toLowerCase() !== name.toLowerCase();
  } catch {
    return false;
  }
}

/** Seconds east of UTC at a moment. `Intl` is slow, so it is asked about each day only once. */
export function zoneOffsetSeconds(name: string, time: Timestamp): number {
  const zone = zoneNamed(name);
  const seconds = Number(floorTime(time, SECOND) / SECOND);
  const index = Math.floor(seconds / SECONDS_PER_DAY);
  let day = zone.days.get(index);
  if (day === undefined) {
    if (zone.days.size === MAX_CACHED_DAYS) zone.days.clear();
    day = surveyDay(zone.format, index * SECONDS_PER_DAY);
    zone.days.set(index, day);
  }
  return seconds < day.changeSeconds ? day.before : day.after;
}

function zoneNamed(name: string): Zone {
  // Under `local`, the server's zone would make `LOCAL` pass for the name of one.
  const key = name === 'Local' ? name : name.toLowerCase();
  let zone = zones.get(key);
  if (zone === undefined) {
    const timeZone = name === 'Local' ? undefined : name || 'UTC';
    zone = { format: new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }), days: new Map() };
    zones.set(key, zone);
  }
  return zone;
}

function surveyDay(format: Intl.DateTimeFormat, startSeconds: number): Day {
  let low = startSeconds;
  let high = startSeconds + SECONDS_PER_DAY;
  const before = askOffset(format, low);
  const after = askOffset(format, high);
  while (before !== after && high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (askOffset(format, middle) === before) low = middle;
    else high = middle;
  }
  return { before, changeSeconds: high, after };
}

function askOffset(format: Intl.DateTimeFormat, seconds: number): number {
  const match = /GMT([+-])(\d+):(\d+)(?::(\d+))?$/.exec(format.format(seconds * 1000));
  if (match === null) return 0;
  const offset = Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match[4] ?? 0);
  return match[1] === '-' ? 0 - offset : offset;
}
