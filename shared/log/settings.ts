import { choice, type SettingsOf } from '../config/fields.ts';

export const loggingSettings = {
  level: choice(['debug', 'info', 'warn', 'error'], 'info').describe('The least severe messages that are logged.'),
  format: choice(['auto', 'console', 'logfmt', 'json'], 'auto').describe(
    'console, logfmt or json; auto is console on a terminal and logfmt elsewhere.',
  ),
};

export type LoggingSettings = SettingsOf<typeof loggingSettings>;
