/** Asks InfluxDB and Tidemark the same generated queries about the same generated data. */

import { isDeepStrictEqual } from 'node:util';
import { decodeMulti } from '@msgpack/msgpack';
import { messageOf } from '../../../shared/errors.ts';
import type { Processes } from '../../support/processes.ts';
import { type Dataset, generateDataset, splitByShardGroup, type Write } from '../generate/dataset.ts';
import { Dice } from '../generate/dice.ts';
import { featuresOf, type Phrase, simplifications, textOf } from '../generate/phrase.ts';
import { INEXACT_FEATURES } from '../generate/projections.ts';
import { BOUND_PARAMETERS } from '../generate/terms.ts';
import { type Answer, agreement, answerOf, type Leniency } from './answer.ts';
import { type Call, call, mustSucceed, type Parameters, queryCall, type Reply, writeCall } from './client.ts';
import { findQueryExcuse } from './excuses.ts';
import type { Report } from './report.ts';
import { launchOracle, type Oracle, type Target } from './servers.ts';

export const STORAGE_STATES = ['memory', 'disk', 'both'] as const;

export type StorageState = (typeof STORAGE_STATES)[number];

export type QueryGenerator = (dice: Dice, dataset: Dataset) => Phrase;

export interface Plan {
  readonly generate: QueryGenerator;
  /** Of the first dataset. The others follow it. */
  readonly seed: number;
  readonly count: number;
  readonly storage: StorageState;
  /** Queries have all of the first features and none of the second. */
  readonly wanted?: readonly string[];
  readonly unwanted?: readonly string[];
}

export const QUERIES_PER_DATASET = 200;
const MAX_DRAWS_PER_QUERY = 10_000;
/** Shrinking costs many queries, so a run that is going badly stops doing it. */
const MAX_SHRUNK_DIFFERENCES = 150;
const MAX_SHRINK_ATTEMPTS = 120;
const ORACLE_REPEATS = 8;

/** Other ways to ask. An answer that is identical in plain JSON must be identical in these too. */
const ENVELOPES: readonly (readonly [Parameters, string?])[] = [
  [{ epoch: 'ms' }],
  [{ epoch: 'ns', pretty: 'true' }],
  [{ chunked: 'true', chunk_size: '3' }],
  [{}, 'text/csv'],
  [{}, 'application/x-msgpack'],
  [{ epoch: 's', chunked: 'true' }, 'application/x-msgpack'],
];

type Verdict =
  | { readonly agreed: string }
  | {
      readonly agreed?: undefined;
      readonly expected: Answer;
      readonly actual: Answer;
      readonly leniencies: Leniency[];
    };

export class Differential {
  private oracle: Oracle = { url: '', kill: async () => {} };
  private asked = 0;

  constructor(
    private readonly processes: Processes,
    private readonly target: Target,
    private readonly report: Report,
  ) {}

  async run(plan: Plan): Promise<void> {
    const datasetCount = Math.ceil(plan.count / QUERIES_PER_DATASET);
    const datasets = Array.from({ length: datasetCount }, (_, index) => generateDataset(plan.seed + index));
    await this.loadTarget(datasets, plan.storage);
    await this.replaceOracle();
    for (const [index, dataset] of datasets.entries()) {
      await this.loadOracle(dataset);
      const dice = new Dice(dataset.seed + 2 ** 32);
      const count = Math.min(QUERIES_PER_DATASET, plan.count - index * QUERIES_PER_DATASET);
      for (let query = 0; query < count; query++) await this.check(dataset, draw(plan, dice, dataset), query);
      await call(this.oracle.url, queryCall(`DROP DATABASE ${dataset.database}`));
    }
  }

  /** Loads one dataset into both servers and returns their answers to `texts`. */
  async ask(seed: number, storage: StorageState, texts: readonly string[]): Promise<Answer[][]> {
    const dataset = generateDataset(seed);
    await this.loadTarget([dataset], storage);
    await this.replaceOracle();
    await this.loadOracle(dataset);
    const answers: Answer[][] = [];
    for (const text of texts) answers.push((await this.askBoth(dataset, requestFor(dataset, text))).map(answerOf));
    return answers;
  }

  private async loadTarget(datasets: readonly Dataset[], storage: StorageState): Promise<void> {
    const { urls } = this.target;
    for (const dataset of datasets) {
      await mustSucceed(urls[0], queryCall(dataset.setup));
      await writeAll(urls[0], dataset, dataset.earlier);
    }
    if (storage === 'both') await this.target.restart();
    for (const dataset of datasets) await writeAll(urls[urls.length - 1], dataset, dataset.later);
    if (storage === 'disk') await this.target.restart();
  }

  /** One that hangs would otherwise go on taking processor time from both servers, and could make them time out. */
  private async replaceOracle(): Promise<void> {
    await this.oracle.kill();
    this.oracle = await launchOracle(this.processes);
  }

  /**
   * InfluxDB opens the shards of one write at the same time, and the last to open decides which names SHOW takes for
   * fields. That lasts, so asking again would not show it to be chance. Hence each write goes to one shard.
   */
  private async loadOracle(dataset: Dataset): Promise<void> {
    await mustSucceed(this.oracle.url, queryCall(dataset.setup));
    const writes = [...dataset.earlier, ...dataset.later].flatMap((write) => splitByShardGroup(write, dataset.era));
    await writeAll(this.oracle.url, dataset, writes);
  }

  private async check(dataset: Dataset, query: Phrase, index: number): Promise<void> {
    const verdict = await this.judge(dataset, query);
    if (verdict.agreed === undefined) {
      const mayShrink = this.report.differenceCount < MAX_SHRUNK_DIFFERENCES;
      const [small, smallVerdict] = mayShrink ? await this.shrink(dataset, query, verdict) : [query, verdict];
      const signature = mayShrink ? signatureOf(small, smallVerdict) : 'not shrunk';
      this.report.differ({ ...smallVerdict, signature, request: `seed ${dataset.seed}: ${textOf(small)}` });
    } else if (verdict.agreed !== 'identical' || index % 4 !== 0) this.report.agree(verdict.agreed);
    else await this.checkEnvelope(dataset, query, ENVELOPES[(index / 4) % ENVELOPES.length]);
  }

  private async checkEnvelope(
    dataset: Dataset,
    query: Phrase,
    [parameters, accept]: (typeof ENVELOPES)[number],
  ): Promise<void> {
    const request = requestFor(dataset, textOf(query), parameters, accept);
    const [expected, actual] = await this.askBoth(dataset, request);
    if (isSameBody(expected, actual) || (await this.otherReplies(request, expected)).length > 0) {
      this.report.agree('identical');
      return;
    }
    const lines = ({ body }: Reply): string[] =>
      accept?.endsWith('msgpack') ? (body.toString('hex').match(/.{1,64}/g) ?? []) : body.toString().split('\n');
    const disagreement = { text: textOf(query), expected: lines(expected), actual: lines(actual) };
    const excuse = findQueryExcuse(disagreement);
    const signature = `only with ${new URLSearchParams(parameters)} ${accept ?? ''}`;
    if (excuse !== undefined) this.report.agree(excuse);
    else this.report.differ({ ...disagreement, signature, request: `seed ${dataset.seed}: ${disagreement.text}` });
  }

  private async judge(dataset: Dataset, query: Phrase): Promise<Verdict> {
    const text = textOf(query);
    const request = requestFor(dataset, text);
    const [theirs, ours] = await this.askBoth(dataset, request);
    if (theirs.status === ours.status && theirs.body.equals(ours.body)) return { agreed: 'identical' };
    const features = featuresOf(query);
    const leniencies = leniencyFor(features);
    const [expected, actual] = [answerOf(theirs), answerOf(ours)];
    const needed = agreement(expected, actual, leniencies);
    if (needed !== undefined && needed.length > 0) return { agreed: `equal but for ${needed.join(' and ')}` };
    if (theirs.status === NO_ANSWER && ours.status === 200) return { agreed: 'InfluxDB crashes or hangs' };
    const excuse = findQueryExcuse({ text, expected, actual });
    if (excuse !== undefined) return { agreed: excuse };
    const others = (await this.otherReplies(request, theirs)).map(answerOf);
    if (others.some((other) => agreement(other, actual, leniencies)))
      return { agreed: 'InfluxDB varies; one of its answers' };
    return { expected, actual, leniencies };
  }

  /** Asks the oracle again, and returns the replies that differ from its first. */
  private async otherReplies(request: Call, first: Reply): Promise<Reply[]> {
    const replies: Reply[] = [];
    for (let repeat = 0; repeat < ORACLE_REPEATS; repeat++) replies.push(await attempt(this.oracle.url, request));
    return replies.filter((reply) => !isSameBody(first, reply));
  }

  private async shrink<Failed extends Verdict>(
    dataset: Dataset,
    query: Phrase,
    verdict: Failed,
  ): Promise<[Phrase, Failed]> {
    let best: [Phrase, Failed] = [query, verdict];
    const tried = new Set<string>();
    for (let isSmaller = true; isSmaller; ) {
      isSmaller = false;
      for (const candidate of simplifications(best[0])) {
        if (tried.size >= MAX_SHRINK_ATTEMPTS || tried.has(textOf(candidate))) continue;
        tried.add(textOf(candidate));
        const outcome = await this.judge(dataset, candidate);
        if (outcome.agreed !== undefined) continue;
        best = [candidate, outcome as Failed];
        isSmaller = true;
        break;
      }
    }
    return best;
  }

  private async askBoth(dataset: Dataset, request: Call): Promise<[Reply, Reply]> {
    const url = this.target.urls[this.asked++ % this.target.urls.length];
    const replies = await Promise.all([attempt(this.oracle.url, request), attempt(url, request)]);
    if (replies[0].status === NO_ANSWER) {
      await this.replaceOracle();
      await this.loadOracle(dataset);
    }
    return replies;
  }
}

const NO_ANSWER = 0;

/** Byte for byte, except that InfluxDB writes the tags of a MessagePack reply in random order. */
function isSameBody(a: Reply, b: Reply): boolean {
  if (a.body.equals(b.body)) return true;
  if (a.headers['content-type'] !== 'application/x-msgpack' || a.body.length !== b.body.length) return false;
  const decode = ({ body }: Reply): unknown[] => [...decodeMulti(body, { useBigInt64: true })];
  return isDeepStrictEqual(decode(a), decode(b));
}

function attempt(url: string, request: Call): Promise<Reply> {
  return call(url, request).catch((error) => ({ status: NO_ANSWER, headers: {}, body: Buffer.from(messageOf(error)) }));
}

function requestFor(dataset: Dataset, text: string, parameters: Parameters = {}, accept?: string): Call {
  const all = { db: dataset.database, params: BOUND_PARAMETERS, ...parameters };
  return queryCall(text, all, accept === undefined ? {} : { Accept: accept });
}

async function writeAll(url: string, { database }: Dataset, writes: readonly Write[]): Promise<void> {
  for (const { policy, lines } of writes)
    await mustSucceed(url, writeCall(lines.join('\n'), { db: database, rp: policy }));
}

function draw({ generate, wanted = [], unwanted = [] }: Plan, dice: Dice, dataset: Dataset): Phrase {
  for (let draws = 0; draws < MAX_DRAWS_PER_QUERY; draws++) {
    const query = generate(dice, dataset);
    const features = featuresOf(query);
    if (wanted.every((name) => features.has(name)) && !unwanted.some((name) => features.has(name))) return query;
  }
  throw new Error(`no query has the features ${wanted.join(', ')}`);
}

function leniencyFor(features: ReadonlySet<string>): Leniency[] {
  const leniencies: Leniency[] = features.has('ties') ? ['ties'] : [];
  return [...features].some((name) => INEXACT_FEATURES.has(name)) ? [...leniencies, 'rounding'] : leniencies;
}

/** An error's text without its particulars, or else the features that shrinking could not remove. */
function signatureOf(query: Phrase, { expected, actual }: { expected: Answer; actual: Answer }): string {
  const errorOf = (answer: Answer): string | undefined =>
    /error "(.{1,40})/.exec(answer.join('\n'))?.[1].replace(/\d+|\w+\(.*/g, '_');
  const errors = [errorOf(expected), errorOf(actual)];
  if (errors.some(Boolean)) return `InfluxDB: ${errors[0] ?? 'no error'} | Tidemark: ${errors[1] ?? 'no error'}`;
  return [...featuresOf(query)].sort().join(' ');
}
