import { BatchBuilder, type Point } from '../../../shared/batch/builder.ts';
import { compareText } from '../../../shared/series/text.ts';
import type { Version } from '../../../shared/version.ts';
import type { Target } from '../../influxql/ast.ts';
import { QueryError } from '../../influxql/errors.ts';
import type { PointWriter } from '../../replication/point-writer.ts';
import { PartialWriteError } from '../../replication/write-errors.ts';
import type { StatementOutput } from '../result.ts';
import { columnNames, outputFields } from './compile/columns.ts';
import type { Frame } from './frames/frame.ts';
import { scalarAt } from './frames/vector.ts';
import type { Meter } from './meter.ts';
import { tagsOf } from './output.ts';
import type { Plan } from './plan/prepare.ts';

const VALUES_PER_BATCH = 20_000;

export interface Destination {
  readonly writer: PointWriter;
  /** A fresh version from this node's hybrid clock. */
  nextVersion(): Promise<Version>;
}

/** Runs a plan, writes its rows as points, and gives how many there were. A refused point fails it only at the end. */
export async function* writeInto(
  plan: Plan,
  target: Target,
  destination: Destination,
  meter: Meter,
): AsyncIterable<StatementOutput> {
  const pointAt = pointMaker(plan, target);
  let builder = new BatchBuilder();
  let values = 0;
  let written = 0;
  let refusal: PartialWriteError | undefined;
  const flush = async (): Promise<void> => {
    const batch = builder.finish(await destination.nextVersion());
    try {
      await destination.writer.write({ database: target.database, policy: target.policy, consistency: 'one', batch });
    } catch (error) {
      if (!(error instanceof PartialWriteError)) throw error;
      refusal = new PartialWriteError(refusal?.reason ?? error.reason, (refusal?.dropped ?? 0) + error.dropped);
    }
    written += builder.rowCount;
    [builder, values] = [new BatchBuilder(), 0];
  };
  for await (const frame of plan.frames) {
    for (let row = 0; row < frame.times.length; row++) {
      const point = pointAt(frame, row);
      if (point === undefined) continue;
      builder.add(point);
      values += point.fields.length;
      if (values >= VALUES_PER_BATCH) await flush();
      if (meter.due(32 * point.fields.length)) await meter.pause();
    }
  }
  if (values > 0) await flush();
  if (refusal !== undefined) throw refusal;
  yield { kind: 'series', header: { name: 'result', columns: ['time', 'written'] } };
  const columns = [
    { kind: 'time', values: BigInt64Array.of(0n) },
    { kind: 'integer', values: Float64Array.of(written) },
  ] as const;
  yield { kind: 'rows', count: 1, columns };
}

/** The tags that the query groups or ranks by stay tags. A row that is all null, or holds an infinity, is no point. */
function pointMaker(
  { scope: { query, dimensions } }: Plan,
  target: Target,
): (frame: Frame, row: number) => Point | undefined {
  const outputs = outputFields(query).map((field, column) => ({ ...field, column }));
  const selected = outputs.filter((field) => !field.implied);
  const names = columnNames(selected);
  const ranked = outputs.flatMap(({ implied, expression, column }) =>
    implied && expression.kind === 'reference' && expression.type === 'tag' && !dimensions.includes(expression.name)
      ? [{ key: expression.name, column }]
      : [],
  );
  return ({ group, times, columns }, row) => {
    if (query.timeColumn !== 'time') throw new QueryError('error finding time index in result');
    const fields = selected.flatMap(({ column }, i) => {
      const value = scalarAt(columns[column], row);
      return value === undefined || Number.isNaN(value) ? [] : [{ name: names[i], type: columns[column].type, value }];
    });
    if (fields.length === 0 || fields.some(({ value }) => typeof value === 'number' && !Number.isFinite(value)))
      return undefined;
    const tags = [
      ...tagsOf(group, dimensions),
      ...ranked.map(({ key, column }) => ({ key, value: String(scalarAt(columns[column], row) ?? '') })),
    ]
      .filter(({ value }) => value !== '')
      .sort((a, b) => compareText(a.key, b.key));
    return { measurement: target.name || group.name, tags, time: times[row], fields };
  };
}
