import { createServer, type Socket } from 'node:net';
import type { GraphiteSettings } from '../../settings.ts';
import { arrivalClock } from '../arrival.ts';
import { Batcher } from '../batcher.ts';
import type { ListenerContext } from '../context.ts';
import { faultLog } from '../faults.ts';
import { type LineReader, MAX_LINE_BYTES, readLines, wordsOf } from '../lines.ts';
import { ConnectionCounts, DatagramCounts, listenTcp, listenUdp } from '../sockets.ts';
import { GraphiteParser, NOT_A_NUMBER } from './parser.ts';
import { Templates } from './template.ts';

/** Graphite's plain-text protocol, over TCP or UDP. */
export async function listen(context: ListenerContext, settings: GraphiteSettings): Promise<string> {
  const { host, teardown } = context;
  const listener = new GraphiteListener(context, settings);
  const bind = await (settings.protocol === 'tcp' ? listener.listenTcp() : listener.listenUdp());
  teardown.add(host.stats.register('graphite', { proto: settings.protocol, bind }, () => listener.statistics()));
  return bind;
}

class GraphiteListener implements LineReader {
  private readonly counts = {
    ...new ConnectionCounts(),
    ...new DatagramCounts(),
    pointsRx: 0,
    pointsParseFail: 0,
    pointsNaNFail: 0,
  };
  private readonly parser: GraphiteParser;
  private readonly batcher: Batcher;
  private readonly report: (reason: string) => void;

  constructor(
    private readonly context: ListenerContext,
    private readonly settings: GraphiteSettings,
  ) {
    const templates = new Templates(settings.templates, settings.tags, settings.separator);
    this.parser = new GraphiteParser(templates, arrivalClock(context.host.clock));
    this.batcher = context.teardown.own(new Batcher(context, settings));
    this.report = faultLog(context.host, 'graphite');
  }

  listenTcp(): Promise<string> {
    const server = createServer((socket) => void this.serve(socket));
    return listenTcp(this.context, server, this.settings['bind-address'], this.counts);
  }

  listenUdp(): Promise<string> {
    const { settings, batcher, counts } = this;
    const options = {
      address: settings['bind-address'],
      readBufferBytes: settings['udp-read-buffer'],
      batcher,
      counts,
    };
    return listenUdp(this.context, options, (datagram) => {
      for (const line of datagram.toString().split('\n')) this.line(line);
    });
  }

  statistics(): Record<string, number> {
    return { ...this.counts, ...this.batcher.counts };
  }

  received(sizeBytes: number): void {
    this.counts.bytesRx += sizeBytes;
  }

  line(text: string): void {
    const words = wordsOf(text);
    // InfluxDB counts blank lines too.
    this.counts.pointsRx++;
    if (words.length === 0) return;
    const fault = this.parser.parse(words, this.batcher.builder);
    if (fault === undefined) this.batcher.added(text.length);
    else if (fault === NOT_A_NUMBER) this.counts.pointsNaNFail++;
    else this.refuse(`${fault}: ${text}`);
  }

  overflow(): void {
    this.refuse(`a line is longer than ${MAX_LINE_BYTES} bytes`);
  }

  private async serve(socket: Socket): Promise<void> {
    try {
      const rest = await readLines(socket, this.batcher, this.context.host.clock, this);
      // It may have been cut in the middle of its time.
      if (rest.trim() !== '') this.refuse(`the last line has no newline: ${rest}`);
    } catch {
      this.counts.readFail++;
    }
  }

  private refuse(reason: string): void {
    this.counts.pointsParseFail++;
    this.report(reason);
  }
}
