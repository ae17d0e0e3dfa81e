export const MICROSECOND = 1_000n;
export const MILLISECOND = 1_000_000n;
export const SECOND = 1_000_000_000n;
export const MINUTE = 60n * SECOND;
export const HOUR = 60n * MINUTE;
export const DAY = 24n * HOUR;
export const WEEK = 7n * DAY;

const UNITS_LARGEST_FIRST: readonly (readonly [string, bigint])[] = [
  ['w', WEEK],
  ['d', DAY],
  ['h', HOUR],
  ['m', MINUTE],
  ['s', SECOND],
  ['ms', MILLISECOND],
  ['u', MICROSECOND],
  ['ns', 1n],
];

const UNITS = new Map([...UNITS_LARGEST_FIRST, ['us', MICROSECOND], ['µ', MICROSECOND], ['µs', MICROSECOND]]);

/** Nanoseconds of a duration in Go's or InfluxQL's units (`1h30m`, `1.5s`, `2w`, `0`); undefined if it is not one. */
export function parseDuration(text: string): bigint | undefined {
  if (text === '0') return 0n;
  const term = /(\d+)(?:\.(\d+))?([a-zµ]+)/y;
  let total = 0n;
  do {
    const [, whole, fraction = '', unit] = term.exec(text) ?? [];
    const unitNs = UNITS.get(unit ?? '');
    if (unitNs === undefined) return undefined;
    total += (BigInt(whole + fraction) * unitNs) / 10n ** BigInt(fraction.length);
  } while (term.lastIndex < text.length);
  return total;
}

/** In the largest unit that is exact, as InfluxQL prints a duration: `61m`, `2w`, `0s`. */
export function formatDuration(ns: bigint): string {
  if (ns === 0n) return '0s';
  const [unit, unitNs] = UNITS_LARGEST_FIRST.find(([, size]) => ns % size === 0n) ?? ['ns', 1n];
  return `${ns / unitNs}${unit}`;
}

/** As Go prints a duration: `168h0m0s`, `1.5ms`. */
export function formatGoDuration(ns: bigint): string {
  if (ns < 0n) return `-${formatGoDuration(-ns)}`;
  if (ns === 0n) return '0s';
  if (ns < MICROSECOND) return `${ns}ns`;
  if (ns < MILLISECOND) return `${decimal(ns, MICROSECOND)}µs`;
  if (ns < SECOND) return `${decimal(ns, MILLISECOND)}ms`;
  const hours = ns >= HOUR ? `${ns / HOUR}h` : '';
  const minutes = ns >= MINUTE ? `${(ns % HOUR) / MINUTE}m` : '';
  return `${hours}${minutes}${decimal(ns % MINUTE, SECOND)}s`;
}

function decimal(ns: bigint, unitNs: bigint): string {
  const fraction = String(unitNs + (ns % unitNs))
    .slice(1)
    .replace(/0+$/, '');
  return fraction === '' ? `${ns / unitNs}` : `${ns / unitNs}.${fraction}`;
}
