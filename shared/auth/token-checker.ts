import { hash } from 'node:crypto';
import type { JWTPayload } from 'jose';
import { codeOf, messageOf } from '../errors.ts';
import type { Clock } from '../host/clock.ts';
import { AccessError } from './errors.ts';
import { Recent } from './recent.ts';

const ALGORITHMS = ['HS256', 'HS384', 'HS512'];
const MAX_REMEMBERED_TOKENS = 4096;
const EXPIRED = 'Token is expired';

/** In InfluxDB's words, where it has any. */
const REASONS = new Map([
  ['ERR_JWS_SIGNATURE_VERIFICATION_FAILED', 'signature is invalid'],
  ['ERR_JWT_EXPIRED', EXPIRED],
  ['ERR_JOSE_ALG_NOT_ALLOWED', `unexpected signing method: use ${ALGORITHMS.join(', ')}`],
]);

interface Claims {
  readonly name: string;
  readonly expirySeconds: number;
}

/** Checks JSON Web Tokens that name a user and an expiry, and are signed with the shared secret. */
export class TokenChecker {
  private readonly verified = new Recent<Claims>(MAX_REMEMBERED_TOKENS);

  constructor(
    private readonly clock: Clock,
    private readonly secret: string,
  ) {}

  /** The name that the token vouches for. Rejects with a 401. */
  async nameIn(token: string): Promise<string> {
    if (this.secret === '') refuse('bearer auth disabled');
    const key = hash('sha256', token, 'base64');
    const claims = this.verified.get(key) ?? readClaims(await this.verify(token));
    this.verified.set(key, claims);
    return this.clock.wallMicros() < claims.expirySeconds * 1e6 ? claims.name : refuse(EXPIRED);
  }

  private async verify(token: string): Promise<JWTPayload> {
    if (token.split('.').length !== 3) refuse('token contains an invalid number of segments');
    const { jwtVerify, errors } = await import('jose');
    const options = { algorithms: ALGORITHMS, currentDate: new Date(this.clock.wallMicros() / 1000) };
    try {
      return (await jwtVerify(token, Buffer.from(this.secret), options)).payload;
    } catch (error) {
      if (error instanceof errors.JWTClaimValidationFailed && error.claim === 'nbf') refuse('Token is not valid yet');
      return refuse(REASONS.get(codeOf(error) ?? '') ?? `invalid token: ${messageOf(error)}`);
    }
  }
}

function readClaims({ exp, username }: JWTPayload): Claims {
  if (exp === undefined) refuse('token expiration required');
  if (typeof username !== 'string') refuse('username in token must be a string');
  if (username === '') refuse('token must contain a username');
  return { name: username, expirySeconds: exp };
}

function refuse(reason: string): never {
  throw new AccessError(401, reason);
}
