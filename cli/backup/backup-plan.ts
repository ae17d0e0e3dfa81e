/** Decides what a backup fetches, and what its manifest takes over from the backup before it. Pure. */
import { type Catalog, type CatalogShard, shardsIn } from '../../shared/backup/catalog.ts';
import { ALL_TIME, overlaps, type TimeRange } from '../../shared/time/range.ts';
import type { Backup } from './directory.ts';
import type { ShardOrder } from './download.ts';
import type { Manifest, ShardEntry } from './manifest.ts';
import { isWholeDatabase, type Selection, select } from './selection.ts';

export interface BackupWish extends Selection {
  readonly strategy: Manifest['strategy'];
  readonly range: TimeRange;
}

export function planShards(
  catalog: Catalog,
  wish: BackupWish,
  base: Backup | undefined,
): (CatalogShard & ShardOrder)[] {
  if (wish.strategy === 'only-meta') return [];
  const entries = new Map(base?.manifest.shards.map((entry) => [entry.id, entry]));
  return shardsIn({ databases: select(catalog.databases, wish) })
    .filter(({ group }) => overlaps(group.range, wish.range))
    .map((shard) => {
      const earlier = entries.get(shard.id);
      return { ...shard, earlier, ranges: uniteRanges([...(earlier?.ranges ?? []), wish.range]) };
    });
}

/** Ascending and apart. */
export function uniteRanges(ranges: readonly TimeRange[]): TimeRange[] {
  const united: TimeRange[] = [];
  for (const range of [...ranges].sort((a, b) => Number(a.start - b.start))) {
    const last = united.at(-1);
    if (last === undefined || last.end < range.start) united.push(range);
    else if (last.end < range.end) united[united.length - 1] = { start: last.start, end: range.end };
  }
  return united;
}

/**
 * What the new manifest covers: what was just fetched, and the rest of the backup before it, less whatever has been
 * dropped by the time of `catalog`.
 */
export function planContents(
  catalog: Catalog,
  wish: BackupWish,
  fetched: readonly ShardEntry[],
  base: Backup | undefined,
): Pick<Manifest, 'databases' | 'policies' | 'shards'> {
  const chosen = select(catalog.databases, wish);
  const databaseIds = new Set([...(base?.manifest.databases ?? []), ...(isWholeDatabase(wish) ? idsOf(chosen) : [])]);
  const policyIds = new Set([...(base?.manifest.policies ?? []), ...chosen.flatMap(({ policies }) => idsOf(policies))]);
  const entries = new Map([...(base?.manifest.shards ?? []), ...fetched].map((entry) => [entry.id, entry]));
  const partial = catalog.databases.filter(({ id }) => !databaseIds.has(id));
  return {
    databases: idsOf(catalog.databases).filter((id) => databaseIds.has(id)),
    policies: partial.flatMap(({ policies }) => idsOf(policies)).filter((id) => policyIds.has(id)),
    shards: shardsIn(catalog).flatMap(({ id }) => entries.get(id) ?? []),
  };
}

/**
 * The metadata to store. It is that of the backup's end, since a file may already lack what a delete during the backup
 * hid. But continuous queries get their progress from before the data was read, so that they redo what it may lack.
 */
export function planCatalog(atStart: Catalog, atEnd: Catalog, wish: BackupWish, base: Backup | undefined): Catalog {
  const isAllTime = wish.range.start === ALL_TIME.start && wish.range.end === ALL_TIME.end;
  const isRenewal = wish.strategy !== 'only-meta' && isWholeDatabase(wish) && isAllTime;
  const renewed = new Set(isRenewal ? idsOf(select(atStart.databases, wish)) : []);
  const databases = atEnd.databases.map((database) => {
    const earlier = (renewed.has(database.id) || base === undefined ? [atStart] : [base.catalog, atStart]).flatMap(
      (catalog) => catalog.databases.find(({ id }) => id === database.id)?.continuousQueries ?? [],
    );
    const continuousQueries = database.continuousQueries.map(
      (query) => earlier.find(({ name, query: text }) => name === query.name && text === query.query) ?? query,
    );
    return { ...database, continuousQueries };
  });
  return { ...atEnd, databases };
}

function idsOf(items: readonly { readonly id: number }[]): number[] {
  return items.map(({ id }) => id);
}
