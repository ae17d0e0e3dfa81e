/** Clients that write, overwrite, delete and read. They drive simulated nodes and real ones alike. */
import type { Consistency } from '../../node/replication/point-writer.ts';
import type { SeededRandom } from '../support/seeded-random.ts';
import { type Cell, type CellKey, type Contents, type History, keyOf } from './history.ts';

export const DATABASE = 'db';
export const GROUP_SECONDS = 3600;
export const READ_ALL = 'SELECT a, b FROM m GROUP BY host';

const HOSTS = ['h0', 'h1', 'h2', 'h3', 'h4', 'h5'];
const FIELDS = ['a', 'b'];
const GROUPS = 3;
/** The first seconds of each group are overwritten again and again. The rest are written once, so that a loss shows. */
const CONTESTED_SECONDS = 2;
const LEVELS: readonly Consistency[] = ['any', 'one', 'one', 'quorum', 'quorum', 'quorum', 'all'];

/** One series of an answer, with times in seconds. */
export interface AnswerSeries {
  readonly tags?: Readonly<Record<string, string>>;
  readonly values?: readonly (readonly unknown[])[];
}

export interface Answer {
  readonly series: readonly AnswerSeries[];
  readonly warnings: readonly string[];
}

/** A data node as a client sees it. A request that is not acknowledged rejects. */
export interface Endpoint {
  readonly name: string;
  /** `lines` have times in seconds. */
  write(lines: string, consistency: Consistency): Promise<void>;
  query(text: string): Promise<Answer>;
}

export interface WorkloadParts {
  readonly endpoints: readonly Endpoint[];
  readonly history: History;
  readonly random: SeededRandom;
  sleep(delayMs: number): Promise<void>;
  /** Reads everything through `endpoint`, and judges the answer. */
  read(endpoint: Endpoint): Promise<void>;
  note(text: string): void;
}

export class Workload {
  private isStopped = false;
  private nextSecond = CONTESTED_SECONDS;
  private readonly clients: Promise<void>[] = [];

  constructor(private readonly parts: WorkloadParts) {}

  /** Each client sends one request at a time, and rests for `restMs` on average after each step. */
  start(clients: number, restMs: number): void {
    while (this.clients.length < clients) this.clients.push(this.runClient(this.parts.random.fork(), restMs));
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await Promise.all(this.clients);
  }

  private async runClient(random: SeededRandom, restMs: number): Promise<void> {
    while (!this.isStopped) {
      const choice = random.fraction();
      if (choice < 0.04) await this.delete(random);
      else if (choice < 0.13) await this.parts.read(random.pick(this.parts.endpoints));
      else if (choice < 0.4) await this.overwrite(random);
      else await this.write(random, this.someCells(random));
      await this.parts.sleep(random.fraction() * 2 * restMs);
    }
  }

  /** Twice in a row to points of its own, which tests the order of versions at the shortest interval. */
  private async overwrite(random: SeededRandom): Promise<void> {
    const cells = [this.freshCell(random), this.freshCell(random)];
    await this.write(random, cells);
    await this.write(random, cells);
  }

  private async write(random: SeededRandom, cells: readonly Cell[]): Promise<void> {
    const endpoint = random.pick(this.parts.endpoints);
    const write = this.parts.history.beginWrite(endpoint.name, random.pick(LEVELS), cells);
    const lines = cells.map(({ host, seconds, field }) => `m,host=${host} ${field}=${write.id} ${seconds}`).join('\n');
    const description = `write ${write.id} at ${write.consistency} through ${endpoint.name} (${cells.map(keyOf)})`;
    this.parts.history.end(write, await this.attempt(description, endpoint.write(lines, write.consistency)));
  }

  private async delete(random: SeededRandom): Promise<void> {
    const endpoint = random.pick(this.parts.endpoints);
    const host = random.chance(0.8) ? random.pick(HOSTS) : undefined;
    const fromSeconds = random.below(GROUPS) * GROUP_SECONDS + (random.chance(0.5) ? 0 : random.below(this.nextSecond));
    const toSeconds = fromSeconds + 1 + random.below(host === undefined ? 20 : GROUP_SECONDS);
    const text = `DELETE FROM m WHERE ${host ? `host = '${host}' AND ` : ''}time >= ${fromSeconds}s AND time < ${toSeconds}s`;
    const operation = this.parts.history.beginDelete(endpoint.name, { host, fromSeconds, toSeconds });
    const description = `delete ${operation.id} through ${endpoint.name} (${text})`;
    this.parts.history.end(operation, await this.attempt(description, endpoint.query(text)));
  }

  private async attempt(description: string, request: Promise<unknown>): Promise<boolean> {
    this.parts.note(description);
    const error = await request.then(
      () => undefined,
      (failure) => String(failure),
    );
    this.parts.note(`${description.split(' ', 2).join(' ')}: ${error ?? 'acknowledged'}`);
    return error === undefined;
  }

  private someCells(random: SeededRandom): Cell[] {
    const cells = Array.from({ length: 1 + random.below(4) }, () =>
      random.chance(0.5) ? this.freshCell(random) : cellAt(random, random.below(CONTESTED_SECONDS)),
    );
    return [...new Map(cells.map((cell) => [keyOf(cell), cell])).values()];
  }

  private freshCell(random: SeededRandom): Cell {
    return cellAt(random, this.nextSecond++);
  }
}

function cellAt(random: SeededRandom, second: number): Cell {
  return {
    host: random.pick(HOSTS),
    seconds: random.below(GROUPS) * GROUP_SECONDS + second,
    field: random.pick(FIELDS),
  };
}

/** The answer to `READ_ALL`. Throws if it repeats a row. */
export function contentsOf(answer: Answer): Contents {
  const contents = new Map<CellKey, number>();
  for (const { tags, values = [] } of answer.series) {
    for (const [seconds, ...fields] of values) {
      fields.forEach((value, index) => {
        if (value === null) return;
        const key = keyOf({ host: tags?.host ?? '', seconds: Number(seconds), field: FIELDS[index] });
        if (contents.has(key)) throw new Error(`${key} is in the answer twice`);
        contents.set(key, Number(value));
      });
    }
  }
  return contents;
}
