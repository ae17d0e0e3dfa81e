import { dirname } from 'node:path';
import { decodeFrame, encodeFrame, type FrameFormat } from '../../shared/bytes/frame.ts';
import type { Host } from '../../shared/host/host.ts';
import { pack, unpack } from '../../shared/metadata/log/packing.ts';
import { RecordFile } from '../../shared/metadata/log/record-file.ts';
import { ENTRY_FORMAT } from '../../shared/metadata/log/records.ts';
import { MemoryStream, type StreamContents } from './memory-stream.ts';

const HEADER: FrameFormat = { name: 'metadata stream header', magic: 'TMMQ', version: 1, maxBytes: 64 };

type Header = Pick<StreamContents, 'first'>;

/** The stream of `tidemark serve`: a local file, for one coordinator. */
export class FileStream extends MemoryStream {
  private constructor(private readonly file: RecordFile) {
    super();
  }

  static async open(host: Pick<Host, 'disk' | 'log'>, path: string): Promise<FileStream> {
    await host.disk.makeDirectory(dirname(path));
    const stream = new FileStream(new RecordFile(host, path, { header: HEADER, record: ENTRY_FORMAT }));
    const [header, ...records] = await stream.file.read();
    if (header !== undefined) stream.contents = { ...unpack<Header>(decodeFrame(HEADER, header)), records };
    return stream;
  }

  protected override async change(contents: StreamContents, appended?: Uint8Array): Promise<void> {
    const header: Header = { first: contents.first };
    if (appended && this.file.canAppend) await this.file.append([appended]);
    else await this.file.replace([encodeFrame(HEADER, pack(header)), ...contents.records]);
    this.contents = contents;
  }
}
