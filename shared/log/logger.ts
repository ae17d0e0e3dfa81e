import { type Logger, pino } from 'pino';
import { messageOf } from '../errors.ts';
import type { Clock } from '../host/clock.ts';
import { redactUrls } from './redact.ts';
import type { LoggingSettings } from './settings.ts';

export interface LogOutput {
  readonly isTTY?: boolean;
  write(line: string): unknown;
}

type Entry = { readonly ts: string; readonly lvl: string; readonly msg?: string } & Readonly<Record<string, unknown>>;

const FORMATS = {
  json: (line: string): string => line,
  logfmt: (line: string): string => {
    const { ts, lvl, msg, ...rest }: Entry = JSON.parse(line);
    return `${formatPairs({ ts, lvl, msg, ...rest })}\n`;
  },
  console: (line: string): string => {
    const { ts, lvl, msg = '', ...rest }: Entry = JSON.parse(line);
    return `${`${ts} ${lvl.padEnd(5)} ${msg.padEnd(36)} ${formatPairs(rest)}`.trimEnd()}\n`;
  },
};

/**
 * An error under the key `error` is logged as its message, a number under a key ending in `_ms` is rounded, and the credentials of URLs are
 * hidden.
 */
export function createLogger(settings: LoggingSettings, clock: Pick<Clock, 'wallMicros'>, output: LogOutput): Logger {
  const automatic = output.isTTY ? 'console' : 'logfmt';
  const format = FORMATS[settings.format === 'auto' ? automatic : settings.format];
  return pino(
    {
      level: settings.level,
      base: undefined,
      timestamp: () => `,"ts":"${formatMicros(clock.wallMicros())}"`,
      formatters: { level: (lvl) => ({ lvl }), log: plainValues },
      serializers: { error: errorText, err: errorText },
    },
    { write: (line) => void output.write(format(line)) },
  );
}

function formatMicros(micros: number): string {
  const milliseconds = new Date(Math.floor(micros / 1000)).toISOString().slice(0, -1);
  return `${milliseconds}${String(micros % 1000).padStart(3, '0')}Z`;
}

function errorText(error: unknown): string {
  return redactUrls(messageOf(error));
}

function plainValues(values: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, plainValue(key, value)]));
}

function plainValue(key: string, value: unknown): unknown {
  // Most readers of JSON would round a 64-bit integer.
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'string') return redactUrls(value);
  return typeof value === 'number' && key.endsWith('_ms') ? Number(value.toFixed(3)) : value;
}

function formatPairs(values: Readonly<Record<string, unknown>>): string {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}=${formatValue(key, value)}`)
    .join(' ');
}

/** Quoting keeps a user's text from forging a key or a line, or from steering the terminal. */
function formatValue(key: string, value: unknown): string {
  if (typeof value === 'number') return key.endsWith('_ms') ? value.toFixed(3) : String(value);
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  if (/^[^\s"=\\\p{Cc}]+$/u.test(text)) return text;
  return JSON.stringify(text).replace(/\p{Cc}/gu, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}
