import type { Precision } from '../../node/ingest/precision.ts';
import { FIELD_TYPES } from '../../shared/values.ts';
import type { ConnectionFlags, SelectionFlags } from '../export/flags.ts';

export const COLUMN_ROLES = ['tag', ...FIELD_TYPES, 'skip'] as const;
export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;

export type ColumnRole = (typeof COLUMN_ROLES)[number];
export type DateOrder = (typeof DATE_ORDERS)[number];
export type DecimalMark = '.' | ',';

export interface CsvFlags {
  readonly measurement?: string;
  readonly timeColumn?: string;
  readonly tags?: string;
  readonly column?: ReadonlyMap<string, ColumnRole>;
  readonly floats?: boolean;
  readonly delimiter?: string;
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
  readonly timezone?: string;
  readonly headerLine?: number;
  readonly precision?: Precision;
  readonly encoding?: string;
}

export interface ImportFlags extends ConnectionFlags, SelectionFlags, CsvFlags {
  readonly format?: 'line' | 'csv';
  readonly dryRun?: boolean;
  readonly resume?: boolean;
  readonly state?: string;
  readonly consistency?: 'any' | 'one' | 'quorum' | 'all';
  readonly replication?: number;
  readonly into?: string;
  readonly sourceUsername?: string;
  readonly sourcePassword?: string;
  readonly schemaOnly?: boolean;
  readonly compare: boolean;
}
