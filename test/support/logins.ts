import { createHmac, scryptSync } from 'node:crypto';

export function basic(name: string, password: string): { Authorization: string } {
  return { Authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}` };
}

/** A JSON Web Token, made without the library that checks it. */
export function bearer(claims: object, secret: string, algorithm = 'HS256'): { Authorization: string } {
  const parts = [{ alg: algorithm, typ: 'JWT' }, claims];
  const signed = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  const signature =
    algorithm === 'none'
      ? ''
      : createHmac(`sha${algorithm.slice(2)}`, secret)
          .update(signed)
          .digest('base64url');
  return { Authorization: `Bearer ${signed}.${signature}` };
}

/** A stored hash of the lowest cost, for tests that log in often. */
export function cheapHash(password: string): string {
  return `scrypt$4$salt$${scryptSync(password, 'salt', 32, { cost: 16 }).toString('hex')}`;
}
