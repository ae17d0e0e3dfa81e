/** Creates what the target lacks. What it already has is never changed, but for which policy is the default. */
import type { Client } from '../../client/client.ts';
import { QueryError, ResponseError } from '../../client/errors.ts';
import { alwaysQuoted } from '../../node/influxql/print.ts';
import { formatDuration } from '../../shared/time/duration.ts';
import { outlineOf, type Place } from '../export/catalog.ts';
import { clausesOf, type DatabaseOutline, type PolicyOutline } from '../export/statements.ts';

type WantedPolicy = Partial<PolicyOutline> & { readonly name: string };

export class Definitions {
  constructor(
    private readonly client: Client,
    private readonly replication: number | undefined,
    private readonly notify: (text: string) => void,
  ) {}

  async ensurePlace({ database, policy }: Place): Promise<void> {
    if (policy !== '') return this.ensurePolicy(database, { name: policy }, false);
    if ((await this.find(database)) !== undefined) return;
    const clause = this.replication === undefined ? '' : ` WITH REPLICATION ${this.replication}`;
    await this.run(`CREATE DATABASE ${alwaysQuoted(database)}${clause}`);
  }

  /** The first policy of a database is its default. Without a replication, a policy takes the default policy's. */
  async ensurePolicy(database: string, wanted: WantedPolicy, isDefault: boolean): Promise<void> {
    const outline = await this.find(database);
    const [on, name] = [database, wanted.name].map(alwaysQuoted);
    const replication = this.replication ?? wanted.replication;
    if (outline === undefined || outline.policies.length === 0) {
      return this.run(`CREATE DATABASE ${on} WITH ${clausesOf({ ...wanted, replication })} NAME ${name}`);
    }
    const existing = outline.policies.find((policy) => policy.name === wanted.name);
    if (existing === undefined) {
      const model = outline.policies.find((policy) => policy.name === outline.defaultPolicy) ?? outline.policies[0];
      const clauses = clausesOf({ ...wanted, replication: replication ?? model.replication });
      return this.run(`CREATE RETENTION POLICY ${name} ON ${on} ${clauses}${isDefault ? ' DEFAULT' : ''}`);
    }
    if (wanted.durationNs !== undefined && wanted.durationNs !== existing.durationNs) {
      const [kept, offered] = [existing.durationNs, wanted.durationNs].map((ns) => (ns ? formatDuration(ns) : 'INF'));
      this.notify(`The policy ${on}.${name} exists, and keeps its duration of ${kept} rather than ${offered}.`);
    }
  }

  /** One that the target refuses is reported, since the points are in place by then. Returns whether it exists now. */
  async createContinuousQuery(statement: string, database: string): Promise<boolean> {
    try {
      await this.client.query(statement, { database });
      this.notify(statement);
      return true;
    } catch (error) {
      if (!(error instanceof QueryError || (error instanceof ResponseError && error.status === 400))) throw error;
      this.notify(`Could not create a continuous query (${error.message}): ${statement}`);
      return false;
    }
  }

  /** Undefined if there is no such database. */
  find(database: string): Promise<DatabaseOutline | undefined> {
    return outlineOf(this.client, database).catch((error) => {
      if (error instanceof QueryError && error.message.startsWith('database not found')) return undefined;
      throw error;
    });
  }

  private async run(statement: string): Promise<void> {
    await this.client.query(statement);
    this.notify(statement);
  }
}
