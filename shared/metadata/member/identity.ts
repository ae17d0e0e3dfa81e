import { join } from 'node:path';
import { FormatError } from '../../bytes/format-error.ts';
import { decodeFrame, encodeFrame, type FrameFormat } from '../../bytes/frame.ts';
import { readFileIfPresent, writeFileAtomically } from '../../host/atomic-file.ts';
import type { Host } from '../../host/host.ts';
import type { NodeId } from '../../ids.ts';
import { pack, unpack } from '../log/packing.ts';

const FORMAT: FrameFormat = { name: 'member identity', magic: 'TMID', version: 1, maxBytes: 4096 };

/** Says whose data a directory holds. It is kept apart from the log, so that it outlasts damage there. */
export interface Identity {
  readonly identity: string;
  /** Set once a data node has joined. Shard ids in its directory mean something only in this cluster. */
  readonly joined?: { readonly clusterId: string; readonly id: NodeId };
}

/** Gives a new directory a new identity. */
export async function loadIdentity(host: Pick<Host, 'disk' | 'random'>, directory: string): Promise<Identity> {
  const path = join(directory, 'identity');
  const bytes = await readFileIfPresent(host.disk, path);
  if (!bytes) return saveIdentity(host, directory, { identity: host.random.id() });
  try {
    return unpack(decodeFrame(FORMAT, bytes));
  } catch (cause) {
    if (!(cause instanceof FormatError)) throw cause;
    const advice = cause.code === 'version' ? '' : '; remove it to join again under the same name or address';
    throw new FormatError(cause.code, `${path}: ${cause.message}${advice}`, { cause });
  }
}

export async function saveIdentity(host: Pick<Host, 'disk'>, directory: string, identity: Identity): Promise<Identity> {
  await writeFileAtomically(host.disk, join(directory, 'identity'), encodeFrame(FORMAT, pack(identity)));
  return identity;
}
