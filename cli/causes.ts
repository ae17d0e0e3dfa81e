/** What lies behind a failed request, however often it has been wrapped since. */
import { codeOf } from '../shared/errors.ts';

const UNTRUSTED_CODE = /^UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT)|SELF_SIGNED_CERT/;

/** The error itself, and then each that caused it. */
export function causesOf(error: unknown): Error[] {
  return error instanceof Error ? [error, ...causesOf(error.cause)] : [];
}

/** Whether the server's certificate comes from no authority that is trusted. */
export function isUntrusted(error: unknown): boolean {
  return causesOf(error).some((cause) => UNTRUSTED_CODE.test(codeOf(cause) ?? ''));
}
