import { RejectedPointsError, ResponseError } from '../../client/errors.ts';
import type { TimeRange } from '../../shared/time/range.ts';
import { chooseDatabases, continuousQueriesOf, type Place, rowsForAdmins } from '../export/catalog.ts';
import type { Connection } from '../export/connect.ts';
import { rangeOf } from '../export/flags.ts';
import { counted } from '../export/progress.ts';
import { type Slice, Source } from '../export/source.ts';
import { type DatabaseOutline, statementsOf } from '../export/statements.ts';
import { compareCounts } from './compare.ts';
import type { Job, Target } from './job.ts';
import { Relay } from './relay.ts';

const BATCH_CHARACTERS = 2 << 20;
const EXPIRED = 'points beyond retention policy';

/** Returns whether all went in, besides the points that the job's state counts as rejected. */
export async function importServer(connection: Connection, job: Job): Promise<boolean> {
  const { flags, target, progress } = job;
  const range = rangeOf(flags);
  const databases = await chooseDatabases(connection.client, flags);
  if (target === undefined) {
    await showPlan(connection, databases, job);
    return true;
  }
  for (const database of databases) await createPolicies(database, connection, target, flags.into ?? database.name);
  if (flags.schemaOnly) return true;
  const source = new Source(connection, progress.notify);
  const places = databases.flatMap(({ name, policies }) =>
    policies.map((each) => ({ database: name, policy: each.name })),
  );
  for (const place of places) await new PolicyCopy(source, place, target, job).run(range);
  // Before the continuous queries start to add points of their own.
  const countsAgree = !flags.compare || (await compareCounts(source, connection.client, places, target, job));
  const hasAllQueries = await createContinuousQueries(connection, databases, target, job);
  await mentionWhatStays(connection, job);
  return countsAgree && hasAllQueries && !source.hasOmissions;
}

async function showPlan({ client }: Connection, databases: readonly DatabaseOutline[], job: Job): Promise<void> {
  for (const database of databases) {
    const name = job.flags.into ?? database.name;
    const queries = name === database.name ? await continuousQueriesOf(client, name, job.flags) : [];
    for (const statement of [...statementsOf({ ...database, name }), ...queries]) job.print(statement.trimEnd());
  }
}

async function createPolicies(
  outline: DatabaseOutline,
  source: Connection,
  target: Target,
  name: string,
): Promise<void> {
  const isDefault = (policy: { name: string }): boolean => policy.name === outline.defaultPolicy;
  if (outline.policies.length === 0) await target.definitions.ensurePlace({ database: name, policy: '' });
  for (const policy of outline.policies.toSorted((a, b) => Number(isDefault(b)) - Number(isDefault(a)))) {
    // Open-source InfluxDB says 1 because it has one node, so that is no wish for a single copy.
    const replication = source.isTidemark || policy.replication > 1 ? policy.replication : undefined;
    await target.definitions.ensurePolicy(name, { ...policy, replication }, isDefault(policy));
  }
}

async function createContinuousQueries(
  { client }: Connection,
  databases: readonly DatabaseOutline[],
  { definitions }: Target,
  { flags, progress }: Job,
): Promise<boolean> {
  let hasAll = true;
  for (const { name } of databases) {
    for (const statement of await continuousQueriesOf(client, name, flags)) {
      if ((flags.into ?? name) !== name) progress.notify(`Left out, since it reads and writes "${name}": ${statement}`);
      else if (!(await definitions.createContinuousQuery(statement, name))) hasAll = false;
    }
  }
  return hasAll;
}

async function mentionWhatStays({ client }: Connection, { progress }: Job): Promise<void> {
  const users = (await rowsForAdmins(client, 'SHOW USERS')) ?? [];
  const subscriptions = (await rowsForAdmins(client, 'SHOW SUBSCRIPTIONS')) ?? [];
  if (users.length > 0) {
    progress.notify(
      `Users are not copied, as their passwords cannot be read: ${users.map(({ user }) => user).join(', ')}`,
    );
  }
  if (subscriptions.length > 0) {
    progress.notify(`Subscriptions are not copied: ${subscriptions.map(({ name }) => name).join(', ')}`);
  }
}

/** Copies the points of one policy. A slice is recorded as done once the batch with its last line is stored. */
class PolicyCopy {
  private readonly relay = new Relay();
  private lines: string[] = [];
  private characters = 0;
  private lastRead: Slice | undefined;

  constructor(
    private readonly source: Source,
    private readonly place: Place,
    private readonly target: Target,
    private readonly job: Job,
  ) {}

  async run(range: TimeRange): Promise<void> {
    const { progress, checkpoint } = this.job;
    const done = checkpoint.state.slices.find((slice) => this.isHere(slice));
    progress.begin(`${this.place.database}.${this.place.policy}`);
    try {
      for await (const slice of this.source.slices(this.place, range)) {
        if (done === undefined || !isCovered(slice, done)) await this.copy(slice);
        progress.share += slice.share;
      }
      await this.flush();
    } finally {
      await this.relay.finish();
    }
  }

  private async copy(slice: Slice): Promise<void> {
    for await (const lines of this.source.lines(slice)) {
      for (const line of lines) {
        if (this.characters + line.length > BATCH_CHARACTERS) await this.flush();
        this.lines.push(line);
        this.characters += line.length;
      }
    }
    this.lastRead = slice;
  }

  private flush(): Promise<void> {
    const { lines, lastRead } = this;
    const { checkpoint } = this.job;
    this.lines = [];
    this.characters = 0;
    return this.relay.start(async () => {
      await this.write(lines);
      if (lastRead === undefined) return;
      const done = { ...this.place, ...lastRead.range, measurement: lastRead.measurement.name };
      checkpoint.state.slices = [...checkpoint.state.slices.filter((slice) => !this.isHere(slice)), done];
      await checkpoint.saveIfDue();
    });
  }

  private async write(lines: readonly string[]): Promise<void> {
    if (lines.length === 0) return;
    const { flags, checkpoint, progress } = this.job;
    const [database, retentionPolicy] = [flags.into ?? this.place.database, this.place.policy];
    let dropped = 0;
    try {
      await this.target.client.writeLines(lines.join(''), {
        database,
        retentionPolicy,
        consistency: flags.consistency,
      });
    } catch (error) {
      if (error instanceof ResponseError && error.status === 413 && lines.length > 1) {
        await this.write(lines.slice(0, lines.length >> 1));
        return this.write(lines.slice(lines.length >> 1));
      }
      if (!(error instanceof RejectedPointsError)) throw error;
      dropped = Math.max(error.dropped, 1);
      checkpoint.state[error.reason === EXPIRED ? 'expired' : 'rejected'] += dropped;
      if (error.reason !== EXPIRED) {
        progress.notify(
          `${database}.${retentionPolicy}: rejected ${counted(dropped, 'point')}: ${error.reason.slice(0, 500)}`,
        );
      }
    }
    checkpoint.state.stored += lines.length - dropped;
    progress.advance(lines.length - dropped);
  }

  private isHere({ database, policy }: Place): boolean {
    return database === this.place.database && policy === this.place.policy;
  }
}

/** Shard groups may have come and gone since `done` was recorded, so this compares times rather than counts slices. */
function isCovered({ range, measurement }: Slice, done: TimeRange & { readonly measurement: string }): boolean {
  return range.end <= done.start || (range.end <= done.end && measurement.name <= done.measurement);
}
