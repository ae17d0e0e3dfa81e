import { expect, test } from 'vitest';
import { MemoryStream, NO_CONTENTS } from '../../../coordinator/log/memory-stream.ts';
import type { LogStream } from '../../../shared/transport/log-stream.ts';
import { MemoryNetwork } from '../../../shared/transport/memory.ts';
import { databaseNames, messagesOf } from '../../shared/metadata/cluster.ts';
import { createDatabase } from '../../shared/metadata/support.ts';
import { type RunningCluster, startMetadataCluster } from '../../support/metadata-cluster.ts';
import { SeededRandom } from '../../support/seeded-random.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

/** Set METADATA_SEEDS for a longer search. */
const SEEDS = Number(process.env.METADATA_SEEDS ?? 3);
const STEPS = 60;

/** A network and a stream that are slow, and while `isStormy` also lose, repeat and reorder. */
class World {
  readonly clock = new VirtualClock();
  readonly store = new MemoryStream();
  isStormy = false;

  constructor(readonly random: SeededRandom) {}

  network(): MemoryNetwork {
    return new MemoryNetwork({
      carry: (_hop, deliver) => {
        const copies = this.isUnlucky() ? this.random.pick([0, 2]) : 1;
        for (let copy = 0; copy < copies; copy++) this.clock.after(this.delayMs(), deliver);
      },
    });
  }

  stream(): LogStream {
    const { store } = this;
    return {
      bounds: () => this.request(() => store.bounds()),
      read: (sequence) => this.request(() => store.read(sequence)),
      append: (record) => this.request(() => store.append(record)),
      trim: (sequence) => this.request(() => store.trim(sequence)),
    };
  }

  /** One that times out may still be carried out, later. */
  private async request<Result>(operation: () => Promise<Result>): Promise<Result> {
    if (this.isUnlucky()) {
      if (this.random.chance(0.5)) this.clock.after(this.random.below(3000), operation);
      throw new Error('timed out');
    }
    await this.clock.sleep(this.delayMs());
    const result = await operation();
    await this.clock.sleep(this.delayMs());
    return result;
  }

  private isUnlucky(): boolean {
    return this.isStormy && this.random.chance(0.03);
  }

  private delayMs(): number {
    return this.random.below(this.isUnlucky() ? 800 : 5);
  }
}

async function restart<Member extends { name: string }>(
  members: Member[],
  index: number,
  start: (old: Member) => Promise<Member>,
): Promise<void> {
  members[index] = await start(members[index]);
}

async function injectFault(world: World, { cluster, nodes, coordinators }: RunningCluster): Promise<void> {
  const { random, store, clock } = world;
  const { first, records } = store.contents;
  const index = random.below(3);
  const faults = [
    () => restart(nodes, index, (old) => cluster.startNode(old.name, { disk: old.kill() })),
    () => restart(coordinators, index, (old) => cluster.startCoordinator(old.name, { disk: old.kill() })),
    async () => {
      store.contents = random.chance(0.3) ? NO_CONTENTS : { first, records: records.slice(0, -1 - random.below(3)) };
    },
    async () => {
      const { name } = random.pick([...nodes, ...coordinators]);
      cluster.network.setConnected(name, false);
      clock.after(random.below(6000), () => cluster.network.setConnected(name, true));
    },
  ];
  await clock.run(random.pick(faults)());
}

test.each(Array.from({ length: SEEDS }, (_, seed) => seed + 1))(
  'seed %d: through crashes, partitions and a stream that forgets, copies converge and keep what was acknowledged',
  async (seed) => {
    const world = new World(new SeededRandom(seed));
    const { clock, random } = world;
    const shape = { nodes: 3, coordinators: 3, clock, seed, network: world.network(), stream: world.stream() };
    const running = await startMetadataCluster(shape);
    const { nodes, coordinators } = running;
    const acknowledged: string[] = [];
    const logs = new Set([...nodes, ...coordinators]);

    world.isStormy = true;
    for (let step = 0; step < STEPS; step++) {
      const name = `db${step}`;
      random
        .pick(nodes)
        .replica.propose(createDatabase(name))
        .then(
          () => acknowledged.push(name),
          () => undefined,
        );
      await clock.advance(random.pick([0, 5, 15, 30, 1000]));
      if (random.chance(0.3)) await injectFault(world, running);
      for (const process of [...nodes, ...coordinators]) logs.add(process);
    }
    world.isStormy = false;
    await clock.advance(35_000);
    await clock.run(nodes[0].replica.propose(createDatabase('last')));

    const { state } = nodes[0].replica;
    for (const { replica } of nodes) expect([replica.state, replica.readiness().ready]).toEqual([state, true]);
    for (const { coordinator } of coordinators) expect(coordinator.state).toEqual(state);
    expect(acknowledged.length).toBeGreaterThan(STEPS / 4);
    expect(acknowledged.filter((name) => !databaseNames(state).includes(name))).toEqual([]);
    expect([...logs].flatMap(messagesOf)).not.toContain('Actor failed');
  },
);
