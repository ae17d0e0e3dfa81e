import { requireMember } from '../../shared/admin/names.ts';
import {
  AdminError,
  type AdminReply,
  type AdminRequest,
  type AdminRoute,
  jsonRoute,
} from '../../shared/admin/route.ts';
import { beginRequest, installRequest, shardRequest } from '../../shared/backup/api.ts';
import { toJson } from '../../shared/backup/catalog.ts';
import type { ShardId } from '../../shared/ids.ts';
import { catalogOf } from './catalog.ts';
import type { Context } from './context.ts';
import { fetchShard } from './fetch.ts';
import { encodeMessages } from './messages.ts';
import { beginRestore, commitRestore, installShard, stagePiece } from './restore.ts';

/** Room for a few hundred thousand shards, or as many deletes. */
const MAX_REQUEST_BYTES = 64 * 1024 * 1024;

export function backupRoutes(context: Context): AdminRoute[] {
  const { clock } = context.host;
  const post = (path: string, handle: AdminRoute['handle']): AdminRoute => ({ method: 'POST', path, handle });
  const step = (path: string, run: (id: string, request: AdminRequest) => Promise<void>): AdminRoute =>
    post(path, (request) => run(request.parameters.required('id'), request).then(() => undefined));
  return [
    { method: 'GET', path: '/backup/metadata', handle: (request) => sendCatalog(context, request) },
    post('/backup/shard', async ({ json, signal }) => {
      const request = await json(shardRequest, MAX_REQUEST_BYTES);
      const from = request.from === undefined ? undefined : requireMember(context.state, request.from, 'node').id;
      return { stream: encodeMessages(clock, fetchShard(context, { ...request, from }, signal)) };
    }),

    jsonRoute('POST', '/restore/begin', async ({ json }) =>
      beginRestore(context, await json(beginRequest, MAX_REQUEST_BYTES)),
    ),
    step('/restore/stage', (id, request) => {
      const shard = request.parameters.id<ShardId>('shard');
      const piece = { shard, file: countIn(request, 'file'), position: countIn(request, 'position') };
      return stagePiece(context, id, piece, request.body, request.signal);
    }),
    post('/restore/install', async ({ parameters, json, signal }) => {
      const id = parameters.required('id');
      const order = await json(installRequest, MAX_REQUEST_BYTES);
      return { stream: encodeMessages(clock, installShard(context, id, order, signal)) };
    }),
    step('/restore/renew', (id) => context.propose({ kind: 'renewRestore', id })),
    step('/restore/commit', (id, { signal }) => commitRestore(context, id, signal)),
    step('/restore/end', (id) => context.propose({ kind: 'endRestore', id })),
  ];
}

/** It holds every change that any member in reach has, and at least those up to `index`. */
async function sendCatalog(context: Context, { parameters }: AdminRequest): Promise<AdminReply> {
  const index = parameters.optionalId('index') ?? 0;
  await context.survey();
  if (context.state.index < index) throw new AdminError(503, `metadata entry ${index} is on no reachable member`);
  const bytes = Buffer.from(`${toJson(catalogOf(context.state))}\n`);
  return {
    stream: (async function* () {
      yield bytes;
    })(),
  };
}

/** 0 if absent. */
function countIn({ parameters }: AdminRequest, name: string): number {
  return parameters.optional(name) === '0' ? 0 : (parameters.optionalId(name) ?? 0);
}
