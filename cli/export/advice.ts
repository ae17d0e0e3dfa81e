/** Names the flags that mend a failure to reach a server, which the client library cannot know. */
import { ResponseError } from '../../client/errors.ts';
import { messageOf } from '../../shared/errors.ts';
import { causesOf, isUntrusted } from '../causes.ts';

export const LOGIN_ADVICE = 'give --username and --password, or set INFLUX_USERNAME and INFLUX_PASSWORD';

const TRUST_ADVICE = "give its authority's certificate with --ca-cert, or --insecure to accept any";
const NO_LOGIN = /^unable to parse authentication credentials at (.*)$/;

/** The error with advice added, or else itself. `loginAdviceFor` is given the URL of a server that got no login. */
export function withAdvice(error: unknown, loginAdviceFor: (url: string) => string = () => LOGIN_ADVICE): unknown {
  const advised = (advice: string): Error => new Error(`${messageOf(error)}; ${advice}`, { cause: error });
  if (isUntrusted(error)) return advised(TRUST_ADVICE);
  const refusal = causesOf(error).find((cause) => cause instanceof ResponseError && cause.status === 401);
  const url = NO_LOGIN.exec(refusal?.message ?? '')?.[1];
  return url === undefined ? error : advised(loginAdviceFor(url));
}
