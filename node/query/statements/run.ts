import type { Principal } from '../../../shared/auth/principal.ts';
import type { Host } from '../../../shared/host/host.ts';
import type { MetadataReplica } from '../../../shared/metadata/replica.ts';
import type { Timestamp } from '../../../shared/time/range.ts';
import type { SelectRunner, StatementContext } from '../context.ts';
import type { Lister } from '../listing/lister.ts';
import type { SeriesCounter } from '../listing/series-counter.ts';
import type { StatementOutput } from '../result.ts';
import type { ClusterQueries } from '../running/cluster.ts';

/** What SHOW DIAGNOSTICS says of the process: sections, each with named values. */
export type Diagnostics = Readonly<Record<string, Readonly<Record<string, string | number | boolean>>>>;

/** The parts of a node that statements use. */
export interface Services {
  readonly host: Host;
  readonly metadata: MetadataReplica;
  readonly select: SelectRunner;
  readonly lister: Lister;
  readonly seriesCounter: SeriesCounter;
  readonly queries: ClusterQueries;
  readonly diagnostics: Diagnostics;
  readonly started: Timestamp;
}

/** One run of one statement. */
export interface Run extends Services {
  readonly context: StatementContext;
  /** Is known to be allowed the statement. A listing shows only what this user may see. */
  readonly user: Principal;
  /** Adds a warning to the statement's result, ahead of its next output. */
  warn(text: string): void;
}

export type Output = Iterable<StatementOutput> | AsyncIterable<StatementOutput>;
