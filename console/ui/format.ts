const WHOLE = new Intl.NumberFormat('en');
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 });

export function formatCount(count: number): string {
  return WHOLE.format(count);
}

/** `0.5`, `12.3K` */
export function formatCompact(value: number): string {
  return COMPACT.format(value);
}

export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${ms.toFixed(ms < 9.95 ? 1 : 0)} ms`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 60) return `${ms < 9950 ? (ms / 1000).toFixed(1) : seconds} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  const hours = Math.floor(minutes / 60);
  return hours < 24 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

/** `2024-01-31 12:00:00`, in UTC, cut to the given part. */
export function formatTime(ms: number, part: 'day' | 'minute' | 'second' | 'millisecond' = 'second'): string {
  const length = { day: 10, minute: 16, second: 19, millisecond: 23 }[part];
  return new Date(ms).toISOString().slice(0, length).replace('T', ' ');
}
