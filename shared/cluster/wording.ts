const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
const MOST_IDS_LISTED = 8;

/** `512 B`, `1.5 MiB`. */
export function formatBytes(bytes: number): string {
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${BYTE_UNITS[power]}`;
}

/** `1 shard`, `2 shards`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** `1, 2, 3`, cut short if there are many. */
export function listIds(ids: readonly number[]): string {
  const rest = ids.length - MOST_IDS_LISTED;
  return ids.slice(0, MOST_IDS_LISTED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}
