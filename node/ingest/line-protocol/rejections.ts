/** The most text kept about lines that do not parse. Further ones are only counted. */
const MAX_REPORT_LENGTH = 256 * 1024;

/** What became of the lines of one request that were not stored. */
export class Rejections {
  /** Points that parsed but may not be stored, and the reason for the first. */
  droppedCount = 0;
  dropReason: string | undefined;
  private readonly reports: string[] = [];
  private reportLength = 0;
  private unreportedCount = 0;

  unparsable(line: Buffer, fault: string): void {
    if (this.reportLength >= MAX_REPORT_LENGTH) {
      this.unreportedCount++;
      return;
    }
    const report = `unable to parse '${shorten(line.toString('utf8', 0, MAX_REPORT_LENGTH + 1))}': ${shorten(fault)}`;
    this.reports.push(report);
    this.reportLength += report.length;
  }

  drop(reason: string, count = 1): void {
    this.dropReason ??= reason;
    this.droppedCount += count;
  }

  /** One line for each line that did not parse; undefined if all did. */
  get parseReport(): string | undefined {
    if (this.reports.length === 0) return undefined;
    const rest = this.unreportedCount > 0 ? `\nunable to parse ${this.unreportedCount} more lines` : '';
    return this.reports.join('\n') + rest;
  }
}

function shorten(text: string): string {
  return text.length > MAX_REPORT_LENGTH ? `${text.slice(0, MAX_REPORT_LENGTH)}...` : text;
}
