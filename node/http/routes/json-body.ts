import type { z } from 'zod';
import { messageOf } from '../../../shared/errors.ts';
import type { Context } from '../context.ts';
import { HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';

/** Reads a body that must be JSON of the given shape. `prefix` starts the text of a refusal. */
export function readJsonBody<T>(exchange: Exchange, context: Context, shape: z.ZodType<T>, prefix: string): Promise<T> {
  const refuse = (reason: string): HttpError => new HttpError(400, `${prefix}cannot parse request body: ${reason}`);
  return context.bodies.read(exchange, (body) => {
    let value: unknown;
    try {
      value = JSON.parse(body.toString());
    } catch (error) {
      throw refuse(messageOf(error));
    }
    const parsed = shape.safeParse(value);
    if (parsed.success) return parsed.data;
    const [{ path, message }] = parsed.error.issues;
    throw refuse(path.length > 0 ? `${path.join('.')}: ${message}` : message);
  });
}
