import { scrypt, timingSafeEqual } from 'node:crypto';
import type { Random } from '../host/random.ts';

// A hash is `scrypt$<log2 of the cost>$<salt>$<key in hexadecimal>`, with block size 8 and parallelism 1.

/** 32 MiB and about a tenth of a second, on Node's thread pool. */
const LOG2_COST = 15;
const KEY_BYTES = 32;

/** Costs as much to check as a real hash, and matches no password. */
export const UNMATCHABLE_HASH = ['scrypt', LOG2_COST, '', '00'.repeat(KEY_BYTES)].join('$');

export async function hashPassword(password: string, random: Random): Promise<string> {
  const salt = random.id();
  return ['scrypt', LOG2_COST, salt, (await deriveKey(password, salt, LOG2_COST)).toString('hex')].join('$');
}

export async function passwordMatches(password: string, hash: string): Promise<boolean> {
  const [, log2Cost, salt, key] = hash.split('$');
  return timingSafeEqual(await deriveKey(password, salt, Number(log2Cost)), Buffer.from(key, 'hex'));
}

function deriveKey(password: string, salt: string, log2Cost: number): Promise<Buffer> {
  const cost = 2 ** log2Cost;
  return new Promise((resolve, reject) => {
    scrypt(password, salt, KEY_BYTES, { cost, maxmem: 2048 * cost }, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  });
}
