import { alwaysQuoted, quoteIdentifier, quoteString } from '../../node/influxql/print.ts';
import { parseSeriesKey } from '../../shared/series/key.ts';
import { Generator } from './generator.ts';
import type { Insert } from './script.ts';

/** How many of the acknowledged batches are remembered, as an even sample. */
const MAX_SAMPLED_BATCHES = 4096;

/** The points of one `INSERT`, and which of them the server has acknowledged, for queries to ask about. */
export class Points {
  readonly generator: Generator;
  /** Settles with the first acknowledgement, or with the statement's end. */
  readonly ready: Promise<void>;
  private readonly sample: { readonly first: number; readonly count: number }[] = [];
  private batches = 0;
  private becomeReady: () => void = () => undefined;

  constructor(private readonly insert: Insert) {
    this.generator = new Generator(insert);
    this.ready = new Promise((resolve) => {
      this.becomeReady = resolve;
    });
  }

  acknowledge(first: number, count: number): void {
    const place = this.batches < MAX_SAMPLED_BATCHES ? this.batches : randomBelow(this.batches + 1);
    if (place < MAX_SAMPLED_BATCHES) this.sample[place] = { first, count };
    this.batches++;
    this.becomeReady();
  }

  end(): void {
    this.becomeReady();
  }

  /** The index of a random acknowledged point, if there is one. */
  pick(): number | undefined {
    const batch = this.sample.at(randomBelow(this.sample.length));
    return batch && batch.first + randomBelow(batch.count);
  }

  /** Fills a query's placeholders from one point: with its first field, and the first of its tags that varies. */
  fillIn(query: string, index: number): string {
    const [key, fields] = this.generator.lineOf(index).split(/(?<!\\) /);
    const [name, ...tags] = key.split(/(?<!\\),/);
    const varied = this.insert.tags.findIndex(({ value }) => value.some(({ kind }) => kind !== 'text'));
    const series = parseSeriesKey(tags.length === 0 ? name : `${name},${tags[Math.max(0, varied)]}`);
    const field = fields.split(/(?<!\\)=/)[0].replace(/\\([, ="])/g, '$1');
    const [tag] = series.tags;
    const fillings = new Map([
      ['%m', quoteIdentifier(series.measurement)],
      ['"%m"', alwaysQuoted(series.measurement)],
      ['%f', quoteIdentifier(field)],
      ['"%f"', alwaysQuoted(field)],
      ['%t', tag && `${quoteIdentifier(tag.key)} = ${quoteString(tag.value)}`],
      ['%a', String(this.generator.timeOf(index))],
    ]);
    return query.replace(/"%[mf]"|%[mfta]/g, (placeholder) => fillings.get(placeholder) ?? placeholder);
  }
}

function randomBelow(limit: number): number {
  return Math.floor(Math.random() * limit);
}
