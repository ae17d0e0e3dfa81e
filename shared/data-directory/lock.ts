/**
 * An exclusive lock that the kernel holds for this process, so that it ends with the process however that ends, and
 * binds other containers that mount the same directory.
 */
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, fstatSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter } from 'node:path';
import { codeOf } from '../errors.ts';

/** On macOS and the BSDs, these make `open` take the lock. Node does not name them. */
const O_SHLOCK = 0x10;
const O_EXLOCK = 0x20;
const FLOCK_CONFLICT_STATUS = 1;

export type Unlock = () => void;

/** An owner excludes everyone. A reader excludes only an owner, and changes nothing. */
export type Holder = 'owner' | 'reader';

/** Locks the file at `path`, in which an owner writes its process id. Undefined if another process has it. */
export async function tryLock(path: string, holder: Holder = 'owner'): Promise<Unlock | undefined> {
  const isLinux = process.platform === 'linux';
  const [access, lock] =
    holder === 'owner' ? [constants.O_RDWR | constants.O_CREAT, O_EXLOCK] : [constants.O_RDONLY, O_SHLOCK];
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, access | (isLinux ? 0 : lock | constants.O_NONBLOCK), 0o600);
    const release = isLinux ? await lockOnLinux(descriptor, holder) : undefined;
    if (holder === 'owner') recordOwner(descriptor);
    const locked = descriptor;
    return () => {
      release?.();
      closeSync(locked);
    };
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    if (codeOf(error) === 'EAGAIN' || codeOf(error) === 'EADDRINUSE') return undefined;
    throw error;
  }
}

/**
 * Node has no flock(2), but such a lock belongs to the open file: one that flock(1) takes on an inherited descriptor
 * stays with this process after that has exited.
 */
async function lockOnLinux(descriptor: number, holder: Holder): Promise<Unlock | undefined> {
  const { error, status, stderr } = spawnSync('flock', [holder === 'owner' ? '-x' : '-s', '-n', '3'], {
    stdio: ['ignore', 'ignore', 'pipe', descriptor],
    env: { PATH: ['/usr/bin', '/bin', process.env.PATH].join(delimiter) },
    encoding: 'utf8',
  });
  if (error !== undefined) return claimSocketName(descriptor);
  if (status === 0) return undefined;
  const isConflict = status === FLOCK_CONFLICT_STATUS && stderr === '';
  throw Object.assign(new Error(stderr.trim()), { code: isConflict ? 'EAGAIN' : undefined });
}

/** For an image without flock(1). An abstract socket is just as exclusive, though only within one network namespace. */
async function claimSocketName(descriptor: number): Promise<Unlock> {
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(`\0tidemark-lock-${dev}-${ino}`), 'listening');
  return () => void server.close();
}

function recordOwner(descriptor: number): void {
  try {
    ftruncateSync(descriptor, writeSync(descriptor, `${process.pid}\n`, 0));
  } catch {
    // The id only improves an error message, and a node with a full disk must still start.
  }
}
