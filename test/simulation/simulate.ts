/** One seeded run: a cluster, clients and faults, then healing and the checks. */
import { isDeepStrictEqual } from 'node:util';
import { allShards, needsRepair, type ShardLocation } from '../../shared/metadata/lookup.ts';
import { isHeldBy, unsettledShards } from '../../shared/metadata/moves.ts';
import { hashKey } from '../../shared/series/key.ts';
import { SECOND } from '../../shared/time/duration.ts';
import { containsTime } from '../../shared/time/range.ts';
import { SeededRandom } from '../support/seeded-random.ts';
import { SimulatedCluster } from './cluster.ts';
import { inflictFaults } from './faults.ts';
import { type Cell, type Delete, History, type Write } from './history.ts';
import { MAX_LATENCY_MS } from './network.ts';
import type { SimulatedNode } from './node.ts';
import { Operator } from './operator.ts';
import { drawScenario, type Scenario } from './scenario.ts';
import { contentsOf, type Endpoint, READ_ALL, Workload } from './workload.ts';

const CLIENT_REST_MS = 400;
/** Clients carry on while the last victim recovers. */
const AFTERMATH_MS = 1500;
/** Long enough for the last failure to be noticed, and the last delayed message to arrive. */
const QUIET_MS = 4000;
/** A hybrid clock may restart up to a second ahead of the wall clock, and pass that on. */
const CLOCK_RESERVE_MS = 2000;
const REPAIR_POLL_MS = 2000;
const REPAIR_LIMIT_MS = 120_000;
const RUN_LIMIT_MS = 20 * 60_000;

export interface Outcome {
  readonly scenario: Scenario;
  /** The promises that were broken. */
  readonly violations: readonly string[];
  readonly acknowledgedWrites: number;
  readonly transcript: readonly string[];
}

export async function simulate(seed: number): Promise<Outcome> {
  const random = new SeededRandom(seed);
  const scenario = drawScenario(random);
  const run = new Run(scenario, random);
  await run.cluster.clock.run(run.play(), RUN_LIMIT_MS).catch((error) => run.violations.push(String(error)));
  const acknowledgedWrites = run.history.writes.filter((write) => write.isAcknowledged).length;
  return { scenario, violations: run.violations, acknowledgedWrites, transcript: run.cluster.transcript };
}

class Run {
  readonly cluster: SimulatedCluster;
  readonly history: History;
  readonly violations: string[] = [];

  constructor(
    private readonly scenario: Scenario,
    private readonly random: SeededRandom,
  ) {
    this.cluster = new SimulatedCluster(scenario, random.fork());
    const conditions = { replicas: scenario.replicas, clockSpreadMs: scenario.skewMs + CLOCK_RESERVE_MS };
    this.history = new History(conditions, () => this.cluster.clock.monotonicMs());
  }

  async play(): Promise<void> {
    const { cluster, history, scenario, random } = this;
    for (const machine of cluster.machines) machine.setSkew(random.fraction() * scenario.skewMs);
    await cluster.start();
    const read = (endpoint: Endpoint): Promise<void> => this.readUnderFaults(endpoint);
    const workload = new Workload({
      endpoints: cluster.nodes,
      history,
      random: random.fork(),
      sleep: (delayMs) => cluster.clock.sleep(delayMs),
      read,
      note: (text) => cluster.note('client', text),
    });
    workload.start(scenario.clients, CLIENT_REST_MS);
    const operator = new Operator({ cluster, scenario, history, random: random.fork() });
    await Promise.all([inflictFaults({ cluster, scenario, history, random: random.fork(), read }), operator.work()]);
    await cluster.clock.sleep(AFTERMATH_MS);
    await workload.stop();

    await cluster.clock.sleep(QUIET_MS);
    if (scenario.hasMoves) await this.awaitMoves();
    await operator.finish();
    await cluster.settle();
    cluster.note('check', 'healed');
    if (scenario.hasAntiEntropy) await this.awaitEqualReplicas();
    // A shard that was marked could not move until now.
    if (scenario.hasAntiEntropy && scenario.hasMoves) await cluster.rebalanced().then(() => cluster.settle());
    await this.checkReplicas();
    const answer = await random.pick(cluster.nodes).query(READ_ALL);
    if (answer.warnings.length === 0) this.report('the last query', history.violations(contentsOf(answer)));
  }

  /** A query may fail or warn. If it does neither, it must hold what docs/consistency.md says. */
  private async readUnderFaults(endpoint: Endpoint): Promise<void> {
    const { cluster, history, scenario } = this;
    const beganMs = cluster.clock.monotonicMs();
    const answer = await endpoint.query(READ_ALL).catch((error) => cluster.note('client', `query failed: ${error}`));
    if (answer === undefined) return;
    cluster.note('client', `query through ${endpoint.name}: ${answer.warnings.at(0) ?? 'no warning'}`);
    const isDue = (operation: Write | Delete): boolean => {
      const level = 'consistency' in operation ? operation.consistency : undefined;
      // A node that is cut off may not know that it has been declared dead.
      if (answer.warnings.length > 0 || operation.endedMs > beganMs || scenario.hasDeaths) return false;
      if (level === 'all') return true;
      return scenario.isGentle && level === 'quorum' && operation.endedMs < beganMs - 2 * MAX_LATENCY_MS;
    };
    this.report(`a query through ${endpoint.name} at ${beganMs} ms`, history.violations(contentsOf(answer), isDue));
  }

  /** Without anti-entropy, a move whose remaining copies are all marked never ends. */
  private async awaitMoves(): Promise<void> {
    const { cluster } = this;
    await cluster.until('the coordinators', () => cluster.coordinators.every(({ service }) => service !== undefined));
    if (this.scenario.hasAntiEntropy) return cluster.rebalanced();
    await cluster.propose({ kind: 'pauseRebalance', isPaused: true });
    await cluster.until('moves to end', () =>
      unsettledShards(cluster.state).every(
        ({ shard }) => !shard.surplus && shard.move?.phase === 'switching' && shard.repairs.length > 0,
      ),
    );
  }

  /** Each replica must hold every acknowledged write by itself, unless it is marked for repair. */
  private async checkReplicas(): Promise<void> {
    for (const location of this.shards()) {
      const strays = this.cluster.nodes.filter(
        ({ id, running }) => running.store.shards().includes(location.shard.id) && !isHeldBy(location.shard, id),
      );
      this.report(
        `shard ${location.shard.id}`,
        strays.map(({ name }) => `${name} keeps a stray copy`),
      );
      for (const node of this.ownersOf(location).filter(({ id }) => !needsRepair(location.shard, id))) {
        const contents = await node.stored(location.shard.id);
        const found = this.history.violations(contents, undefined, (cell) => holds(location, cell));
        this.report(`shard ${location.shard.id} on ${node.name}`, found);
      }
    }
  }

  private async awaitEqualReplicas(): Promise<void> {
    const { clock } = this.cluster;
    const endMs = clock.monotonicMs() + REPAIR_LIMIT_MS;
    for (let problem = await this.inequality(); problem !== undefined; problem = await this.inequality()) {
      if (clock.monotonicMs() > endMs) throw new Error(`after healing, ${problem}`);
      await clock.sleep(REPAIR_POLL_MS);
    }
  }

  private async inequality(): Promise<string | undefined> {
    for (const location of this.shards().filter(({ shard }) => shard.owners.length > 1)) {
      const { id, repairs } = location.shard;
      if (repairs.length > 0) return `shard ${id} is still marked: ${JSON.stringify(repairs)}`;
      // Reading is also how a flipped bit is found.
      const copies = await Promise.all(this.ownersOf(location).map((node) => node.stored(id).catch(String)));
      const failure = copies.find((copy) => typeof copy === 'string');
      if (failure !== undefined) return `shard ${id} cannot be read: ${failure}`;
      if (!copies.every((copy) => isDeepStrictEqual(copy, copies[0]))) return `the replicas of shard ${id} differ`;
    }
    const isOwing = this.cluster.nodes.some((node) => node.running.replication.lag.ownDebts.byNode.size > 0);
    return isOwing || this.shards().some(({ shard }) => shard.owners.length > 1 && shard.repairs.length > 0)
      ? 'marks keep being raised'
      : undefined;
  }

  private shards(): ShardLocation[] {
    return allShards(this.cluster.nodes[0].running.metadata.state);
  }

  private ownersOf({ shard }: ShardLocation): SimulatedNode[] {
    return this.cluster.nodes.filter(({ id }) => shard.owners.includes(id));
  }

  private report(where: string, found: readonly string[]): void {
    this.violations.push(...found.map((violation) => `${where}: ${violation}`));
  }
}

function holds({ group, shard }: ShardLocation, { host, seconds }: Cell): boolean {
  const slot = hashKey(Buffer.from(`m,host=${host}`)) % group.slots;
  return slot === shard.slot && containsTime(group.range, BigInt(seconds) * SECOND);
}
