/** Sorts errors by what to do next. One from another node has only its name, message and code left. */
import { ActorUnavailableError } from '../../shared/actor/actor.ts';
import { FormatError } from '../../shared/bytes/format-error.ts';
import { isSystemError } from '../../shared/errors.ts';
import { MetadataUnavailableError } from '../../shared/metadata/errors.ts';
import { NoAnswerError, PeerDownError, RemoteError } from '../../shared/rpc/errors.ts';
import { DiskFullError, MemoryPressureError, StorageError } from '../storage/errors.ts';
import { NotOwnerError } from './ownership.ts';

const NODE_FAULTS = [StorageError, FormatError, MetadataUnavailableError, ActorUnavailableError, NotOwnerError];

/** A peer that is still starting, or runs another release, does not know the method. */
export function isUnreachable(error: unknown): boolean {
  if (error instanceof RemoteError) return error.name === 'UnknownMethodError';
  return error instanceof PeerDownError || error instanceof NoAnswerError;
}

export function isOverload(error: unknown): boolean {
  return error instanceof Error && [MemoryPressureError.name, DiskFullError.name].includes(error.name);
}

/** Whether an error thrown on this node is about the node and not the request, so that a retry may succeed. */
export function isNodeFault(error: unknown): boolean {
  return NODE_FAULTS.some((kind) => error instanceof kind) || isSystemError(error);
}
