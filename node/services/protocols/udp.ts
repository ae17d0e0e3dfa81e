import { type Batch, countRows, seriesKeyAt } from '../../../shared/batch/batch.ts';
import type { BatchBuilder, Point } from '../../../shared/batch/builder.ts';
import { asBuffer } from '../../../shared/bytes/view.ts';
import type { NodeId } from '../../../shared/ids.ts';
import { floorTime } from '../../../shared/time/range.ts';
import { LineParser, type LineSource } from '../../ingest/line-protocol/parser.ts';
import { Rejections } from '../../ingest/line-protocol/rejections.ts';
import { PRECISION_NS } from '../../ingest/precision.ts';
import type { UdpSettings } from '../settings.ts';
import { arrivalClock } from './arrival.ts';
import { Batcher } from './batcher.ts';
import type { ListenerContext } from './context.ts';
import { faultLog } from './faults.ts';
import { DatagramCounts, listenUdp } from './sockets.ts';

/** Points get their version when their batch is written. */
const NO_VERSION = { micros: 0, node: 0 as NodeId };

/** Line protocol over UDP. As in InfluxDB, a packet with a line that does not parse is skipped whole. */
export async function listen(context: ListenerContext, settings: UdpSettings): Promise<string> {
  const { host, teardown } = context;
  const batcher = teardown.own(new Batcher(context, settings));
  const counts = { ...new DatagramCounts(), pointsRx: 0, pointsParseFail: 0 };
  const parser = new LineParser(context.settings.data['validate-keys']);
  const { precision } = settings;
  const unitNs = PRECISION_NS[precision === '' || precision === 'n' ? 'ns' : precision];
  const [now, report] = [arrivalClock(host.clock), faultLog(host, 'udp')];

  const receive = (bytes: Buffer): void => {
    const rejections = new Rejections();
    const batches = parseAll(parser, { bytes, position: 0, unitNs, defaultTime: floorTime(now(), unitNs), rejections });
    const fault = rejections.parseReport ?? rejections.dropReason;
    if (fault !== undefined) {
      counts.pointsParseFail++;
      report(fault);
    }
    if (rejections.parseReport !== undefined) return;
    for (const batch of batches) {
      counts.pointsRx += countRows(batch);
      addBatch(batcher.builder, batch);
    }
    batcher.added(bytes.length);
  };
  const options = { address: settings['bind-address'], readBufferBytes: settings['read-buffer'], batcher, counts };
  const bind = await listenUdp(context, options, receive);
  teardown.add(host.stats.register('udp', { bind }, () => ({ ...counts, ...batcher.counts })));
  return bind;
}

function parseAll(parser: LineParser, source: LineSource): Batch[] {
  const batches: Batch[] = [];
  while (source.position < source.bytes.length) {
    const batch = parser.parseBatch(source, NO_VERSION);
    if (batch !== undefined) batches.push(batch);
  }
  return batches;
}

function addBatch(builder: BatchBuilder, batch: Batch): void {
  for (const { measurement, series, times, columns } of batch.tables) {
    const fieldsByRow = Array.from(series, (): Point['fields'][number][] => []);
    for (const { field, rows, values } of columns) {
      for (let index = 0; index < values.length; index++) {
        fieldsByRow[rows?.[index] ?? index].push({ name: field.name, type: field.type, value: values[index] });
      }
    }
    for (const [row, fields] of fieldsByRow.entries()) {
      const key = asBuffer(seriesKeyAt(batch.series, series[row])).toString();
      builder.addKeyed(key, { measurement, time: times[row], fields });
    }
  }
}
