import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../shared/errors.ts';
import { read } from '../api/query.ts';
import { textOf } from '../api/reply.ts';

/** Neither member is set while it loads. */
export interface Listing {
  readonly rows?: readonly (readonly string[])[];
  readonly error?: string;
}

/** The rows of one SHOW statement, as text. They are fetched again, in place, when `revision` changes. */
export function useListing(database: string, text: string, revision: number): Listing {
  const key = JSON.stringify([database, text]);
  const [loaded, setLoaded] = useState<Listing & { readonly key?: string }>({});
  useEffect(() => {
    const controller = new AbortController();
    void load(database, text, controller.signal).then((listing) => {
      if (!controller.signal.aborted) setLoaded({ key, ...listing });
    });
    return () => controller.abort();
  }, [key, revision]);
  return loaded.key === key ? loaded : {};
}

async function load(database: string, text: string, signal: AbortSignal): Promise<Listing> {
  try {
    const [{ series, error }] = (await read({ database, text }, signal)).results;
    return error === undefined ? { rows: series.flatMap(({ rows }) => rows.map((row) => row.map(textOf))) } : { error };
  } catch (error) {
    return { error: messageOf(error) };
  }
}
