import { NO_CONTENTS } from '../../coordinator/log/memory-stream.ts';
import { writeFileAtomically } from '../../shared/host/atomic-file.ts';
import type { Hop } from '../../shared/transport/memory.ts';
import { diskError, type MemoryDisk } from '../support/memory-disk.ts';
import type { SeededRandom } from '../support/seeded-random.ts';
import type { SimulatedCluster } from './cluster.ts';
import type { History } from './history.ts';
import type { Machine, Service } from './machine.ts';
import { FAIR_WEATHER } from './network.ts';
import { SimulatedNode } from './node.ts';
import type { Scenario } from './scenario.ts';

/** Long enough for failures to be noticed, suspicions to lapse and hints to drain. */
const RECOVERY_MS = 6000;

/** Starts a fault, and returns the function that ends it. */
type Fault = (victim: Machine<Service>, context: FaultContext) => () => void | Promise<void>;

export interface FaultContext {
  readonly cluster: SimulatedCluster;
  readonly scenario: Scenario;
  readonly history: History;
  readonly random: SeededRandom;
  /** Reads through the node, and judges the answer. */
  read(node: SimulatedNode): Promise<void>;
}

/** Each of these is noticed by the victim, by its peers or by both. */
const GENTLE_FAULTS: Readonly<Record<string, Fault>> = {
  crash(victim, { random }) {
    victim.crash(random.pick(['none', 'some', 'all'] as const));
    return () => victim.start();
  },
  'clean stop'(victim) {
    const stopped = victim.stop().catch(() => undefined);
    return () => stopped.then(() => victim.start());
  },
  pause(victim) {
    victim.pause();
    return () => victim.resume();
  },
  'cut connection'(victim) {
    victim.setConnected(false);
    return () => victim.setConnected(true);
  },
  'full disk'(victim) {
    return failDisk(victim, (operation, path) => {
      if (operation === 'write' && !path.endsWith('clock')) throw diskError('ENOSPC', path);
    });
  },
  'slow disk'(victim, { cluster, random }) {
    return failDisk(victim, (operation) =>
      operation === 'sync' ? cluster.clock.sleep(random.fraction() * 2500) : undefined,
    );
  },
};

const HARSH_FAULTS: Readonly<Record<string, Fault>> = {
  ...GENTLE_FAULTS,
  'crash at a disk operation'(victim, { random }) {
    let left = 1 + random.below(12);
    const mend = failDisk(victim, () => {
      if (--left === 0) victim.crash('some');
    });
    return () => {
      mend();
      victim.start();
    };
  },
  'failing disk'(victim, { random }) {
    return failDisk(victim, (_, path) => {
      if (random.chance(0.3)) throw diskError('EIO', path);
    });
  },
  'power cut'(_, { cluster }) {
    for (const machine of cluster.machines) machine.crash('some');
    return () => {
      for (const machine of cluster.machines) machine.start();
    };
  },
  partition(_, { cluster, random }) {
    const side = new Set(cluster.machines.filter(() => random.chance(0.4)).map(({ name }) => name));
    return swallow(cluster, ({ from, to }) => side.has(from) !== side.has(to));
  },
  'one-way partition'(victim, { cluster, random }) {
    const end = random.pick(['from', 'to'] as const);
    return swallow(cluster, (hop) => hop[end] === victim.name);
  },
  'bad weather'(_, { cluster, random }) {
    const chance = (): number => random.fraction() * 0.3;
    cluster.network.weather = { loss: chance(), duplication: chance(), delay: chance() };
    return () => {
      cluster.network.weather = FAIR_WEATHER;
    };
  },
  'clock jump'(victim, { scenario, random }) {
    victim.setSkew(random.fraction() * scenario.skewMs);
    return () => undefined;
  },
  'lost metadata stream'(_, { cluster, random }) {
    const { first, records } = cluster.stream.contents;
    const rolledBack = { first, records: records.slice(0, random.below(records.length)) };
    cluster.stream.contents = random.chance(0.5) ? NO_CONTENTS : rolledBack;
    return () => undefined;
  },
};

/** A run has at most one of these, so that two copies of a write are enough. */
const DESTRUCTIVE_FAULTS: Readonly<Record<string, Fault>> = {
  'wiped disk'(victim) {
    victim.wipe();
    return () => victim.start();
  },
  'flipped bit'(victim, { random }) {
    victim.crash('none');
    const flipped = flipBit(victim.disk, random).catch(() => undefined);
    return () => flipped.then(() => victim.start());
  },
};

async function flipBit(disk: MemoryDisk, random: SeededRandom): Promise<void> {
  const paths = (await filesUnder(disk, '/data')).filter((path) => /\.(data|hints)$/.test(path));
  if (paths.length === 0) return;
  const path = random.pick(paths);
  const bytes = await disk.readFile(path);
  bytes[random.below(bytes.length)] ^= 1 << random.below(8);
  await writeFileAtomically(disk, path, bytes);
}

async function filesUnder(disk: MemoryDisk, path: string): Promise<string[]> {
  if (!(await disk.stat(path))?.isDirectory) return [path];
  return (await Promise.all((await disk.list(path)).map((name) => filesUnder(disk, `${path}/${name}`)))).flat();
}

function failDisk(victim: Machine<Service>, fault: Machine<Service>['diskFault']): () => void {
  victim.diskFault = fault;
  return () => {
    victim.diskFault = undefined;
  };
}

function swallow({ network }: SimulatedCluster, isLost: (hop: Hop) => boolean): () => void {
  network.blackHoles.add(isLost);
  return () => void network.blackHoles.delete(isLost);
}

/** Inflicts faults for the scenario's duration. When it resolves, all of them have ended. */
export async function inflictFaults(context: FaultContext): Promise<void> {
  const { cluster, scenario, random } = context;
  const endMs = cluster.clock.monotonicMs() + scenario.durationMs;
  const faults: Promise<void>[] = [];
  await cluster.clock.sleep(random.fraction() * 2000);
  for (;;) {
    const fault = inflictOne(context);
    faults.push(fault);
    if (scenario.isGentle) await fault;
    const restMs = scenario.isGentle ? RECOVERY_MS : random.fraction() * 2500;
    if (cluster.clock.monotonicMs() + restMs >= endMs) break;
    await cluster.clock.sleep(restMs);
  }
  await Promise.all(faults);
}

async function inflictOne(context: FaultContext): Promise<void> {
  const { cluster, scenario, history, random } = context;
  const mayDestroy =
    scenario.hasAntiEntropy && !scenario.hasDeaths && scenario.replicas > 1 && history.wipesMs.length === 0;
  const isDestructive = mayDestroy && !scenario.isGentle && random.chance(0.1);
  if (isDestructive) history.wipesMs.push(cluster.clock.monotonicMs());
  const choices = isDestructive ? DESTRUCTIVE_FAULTS : scenario.isGentle ? GENTLE_FAULTS : HARSH_FAULTS;
  const [name, fault] = random.pick(Object.entries(choices));
  const victim = random.pick<Machine<Service>>(random.chance(0.85) ? cluster.nodes : cluster.coordinators);
  const trouble = { beganMs: cluster.clock.monotonicMs(), endedMs: Infinity };
  history.troubles.push(trouble);
  cluster.note('fault', `${name} of ${victim.name}`);
  const end = fault(victim, context);
  await cluster.clock.sleep(random.fraction() * random.pick([300, 2000, scenario.hasDeaths ? 15_000 : 6000]));
  const reads = [readThrough(victim, context)];
  await end();
  reads.push(readThrough(victim, context));
  cluster.note('fault', `end of ${name} of ${victim.name}`);
  trouble.endedMs = cluster.clock.monotonicMs() + 2 * RECOVERY_MS;
  await Promise.all(reads);
}

/** A victim is most likely to give a stale answer just before and just after its fault ends. */
async function readThrough(victim: Machine<Service>, { cluster, read }: FaultContext): Promise<void> {
  if (!(victim instanceof SimulatedNode) || !victim.isOn) return;
  await cluster.until('the victim to start', () => victim.service !== undefined, RECOVERY_MS).catch(() => undefined);
  await read(victim);
}
