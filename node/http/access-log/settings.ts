import { flag, type SettingsOf, text, texts } from '../../../shared/config/fields.ts';

function faultInFilter(filter: string): string | undefined {
  return /^[1-5](\d\d|\dx|xx)$/i.test(filter) ? undefined : 'expected a status such as "404" or "5xx"';
}

/** Part of `[http]`. */
export const accessLogSettings = {
  'log-enabled': flag(false).describe('Whether each request is logged.'),
  'access-log-path': text('').describe(
    'A file that takes the requests instead, in Common Log Format. Naming one turns their logging on.',
  ),
  'access-log-status-filters': texts(faultInFilter).describe(
    'Logs only the requests with these statuses, such as ["404", "5xx"]. Empty is all.',
  ),
  'suppress-write-log': flag(false).describe('Whether writes are left out when requests are logged.'),
};

export type AccessLogSettings = SettingsOf<typeof accessLogSettings>;
