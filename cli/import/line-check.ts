import { LineParser } from '../../node/ingest/line-protocol/parser.ts';
import { Rejections } from '../../node/ingest/line-protocol/rejections.ts';
import { PRECISION_NS, type Precision } from '../../node/ingest/precision.ts';
import type { NodeId } from '../../shared/ids.ts';
import { Batch } from './batch.ts';

const MAX_QUOTED_CHARACTERS = 120;
const VERSION = { micros: 0, node: 0 as NodeId };

/** Judges lines with the server's own parser, since a server's refusal gives no line numbers. */
export class LineCheck {
  private readonly parser = new LineParser(false);

  /** Undefined if every line is a point that a server could store. */
  faultOf(bytes: Buffer, precision: Precision): string | undefined {
    const rejections = new Rejections();
    const source = { bytes, position: 0, unitNs: PRECISION_NS[precision], defaultTime: 0n, rejections };
    while (source.position < bytes.length) this.parser.parseBatch(source, VERSION);
    const { parseReport, dropReason } = rejections;
    if (parseReport === undefined) return dropReason;
    return `${parseReport.slice(parseReport.lastIndexOf("': ") + 3).slice(0, MAX_QUOTED_CHARACTERS)}: ${quote(bytes)}`;
  }

  /** The same batch with its faulty lines rejected. */
  sift(batch: Batch): Batch {
    const sifted = new Batch(batch.place, batch.precision);
    for (const rejection of batch.rejections) sifted.rejections.push(rejection);
    const body = batch.body();
    const search = (from: number, to: number): void => {
      const fault = this.faultOf(batch.body(from, to), batch.precision);
      if (fault !== undefined && to - from === 1) sifted.reject(batch.numbers[from], fault);
      else if (fault !== undefined) {
        const step = Math.ceil((to - from) / 32);
        for (let start = from; start < to; start += step) search(start, Math.min(to, start + step));
      } else {
        for (let index = from; index < to; index++) {
          sifted.add(batch.numbers[index], body, batch.offsets[index], batch.offsets[index + 1]);
        }
      }
    };
    search(0, batch.numbers.length);
    return sifted;
  }
}

export function quote(line: Buffer): string {
  const text = line.toString('utf8', 0, 4 * MAX_QUOTED_CHARACTERS).trim();
  return text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}…` : text;
}
