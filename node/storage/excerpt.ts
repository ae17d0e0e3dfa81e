/** Lets a worker thread read a few series of a shard that another thread has open. */
import { asDataView } from '../../shared/bytes/view.ts';
import type { Disk } from '../../shared/host/disk.ts';
import type { Excerpt, ShardReader } from './reader.ts';
import { SeriesIndex } from './series/series-index.ts';
import { ContentsReader } from './shard/shard-reader.ts';
import { OpenedImages } from './shard/source-image.ts';

/**
 * Gives `read` a reader whose series ids are the positions in the excerpt. Rejects if one of the shard's files has been
 * compacted away since. Damage is thrown but not reported: it is for the shard's own thread to find.
 */
export async function readExcerpt<T>(
  disk: Disk,
  { keys, fields, liveFields, layers }: Excerpt,
  read: (reader: ShardReader) => Promise<T>,
): Promise<T> {
  const images = new OpenedImages(layers, fields);
  try {
    const { schema } = images;
    for (const id of liveFields) schema.setLive(schema.fields[id], true);
    const index = new SeriesIndex();
    for (const key of keys.map((text) => asDataView(Buffer.from(text)))) index.resolve(key, 0, key.byteLength);
    const snapshot = { layers: await images.open(disk), release: () => undefined };
    return await read(new ContentsReader({ index, schema, snapshot: () => snapshot }, 0, (error) => error));
  } finally {
    await images.close();
  }
}
