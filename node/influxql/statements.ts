import type { ExplainStatement, Expression, MeasurementSource, SelectStatement, SortField } from './ast.ts';

// Durations are in nanoseconds. A database or policy that was left out is the empty string.

export type Statement =
  | SelectStatement
  | ExplainStatement
  | DatabaseStatement
  | UserStatement
  | ContinuousQueryStatement
  | SubscriptionStatement
  | SchemaStatement
  | CardinalityStatement
  | DeleteStatement
  | ServerStatement;

export type StatementOf<Kind extends Statement['kind']> = Statement & { readonly kind: Kind };

/** What CREATE and ALTER may say of a retention policy. A duration of 0 is infinite. */
export interface PolicyOptions {
  readonly durationNs?: bigint;
  readonly replication?: number;
  readonly shardDurationNs?: bigint;
  readonly futureLimitNs?: bigint;
  readonly pastLimitNs?: bigint;
}

export type DatabaseStatement =
  | {
      readonly kind: 'createDatabase';
      readonly name: string;
      /** The WITH clause. */
      readonly policy?: PolicyOptions & { readonly name: string };
    }
  | { readonly kind: 'dropDatabase'; readonly name: string }
  | { readonly kind: 'showDatabases' }
  | {
      readonly kind: 'createPolicy' | 'alterPolicy';
      readonly name: string;
      readonly database: string;
      readonly options: PolicyOptions;
      readonly makeDefault: boolean;
    }
  | { readonly kind: 'dropPolicy'; readonly name: string; readonly database: string }
  | { readonly kind: 'showPolicies'; readonly database: string }
  | { readonly kind: 'showShards' }
  | { readonly kind: 'showShardGroups' }
  | { readonly kind: 'dropShard'; readonly id: bigint };

export type Privilege = 'READ' | 'WRITE' | 'ALL PRIVILEGES';

export type UserStatement =
  | { readonly kind: 'createUser'; readonly name: string; readonly password: string; readonly admin: boolean }
  | { readonly kind: 'dropUser'; readonly name: string }
  | { readonly kind: 'setPassword'; readonly name: string; readonly password: string }
  | { readonly kind: 'showUsers' }
  | {
      readonly kind: 'grant' | 'revoke';
      readonly privilege: Privilege;
      readonly database: string;
      readonly user: string;
    }
  | { readonly kind: 'grantAdmin' | 'revokeAdmin'; readonly user: string }
  | { readonly kind: 'showGrants'; readonly user: string };

export type ContinuousQueryStatement =
  | {
      readonly kind: 'createContinuousQuery';
      readonly name: string;
      readonly database: string;
      /** Both are 0 when absent. */
      readonly resampleEveryNs: bigint;
      readonly resampleForNs: bigint;
      readonly statement: SelectStatement;
    }
  | { readonly kind: 'dropContinuousQuery'; readonly name: string; readonly database: string }
  | { readonly kind: 'showContinuousQueries' };

export type SubscriptionStatement =
  | {
      readonly kind: 'createSubscription';
      readonly name: string;
      readonly database: string;
      readonly policy: string;
      readonly mode: 'ALL' | 'ANY';
      readonly destinations: readonly string[];
    }
  | { readonly kind: 'dropSubscription'; readonly name: string; readonly database: string; readonly policy: string }
  | { readonly kind: 'showSubscriptions' };

/** `WITH KEY …` */
export type KeySelector =
  | { readonly operator: '=' | '!='; readonly key: string }
  | { readonly operator: '=~' | '!~'; readonly pattern: string }
  | { readonly operator: 'IN'; readonly keys: readonly string[] };

/** The clauses that the SHOW statements over series share. `limit` and `offset` are 0 when absent. */
export interface SchemaClauses {
  readonly database: string;
  readonly sources: readonly MeasurementSource[];
  readonly condition?: Expression;
  readonly limit: number;
  readonly offset: number;
}

export type SchemaStatement = SchemaClauses & { readonly order: readonly SortField[] } & (
    | {
        readonly kind: 'showMeasurements';
        /** `ON database.policy`, where either may be a wildcard. `sources` holds WITH MEASUREMENT. */
        readonly policy: string;
        readonly everyDatabase: boolean;
        readonly everyPolicy: boolean;
      }
    | { readonly kind: 'showSeries' }
    | { readonly kind: 'showFieldKeys' }
    | {
        readonly kind: 'showTagKeys';
        readonly keys?: KeySelector;
        readonly seriesLimit: number;
        readonly seriesOffset: number;
      }
    | { readonly kind: 'showTagValues'; readonly keys: KeySelector }
  );

export interface CardinalityStatement extends SchemaClauses {
  readonly kind: 'showCardinality';
  readonly of: 'SERIES' | 'MEASUREMENT' | 'TAG KEY' | 'TAG VALUES' | 'FIELD KEY';
  readonly exact: boolean;
  /** Only for TAG VALUES. */
  readonly keys?: KeySelector;
  readonly dimensions: readonly Expression[];
}

export type DeleteStatement =
  | {
      readonly kind: 'delete' | 'dropSeries';
      readonly sources: readonly MeasurementSource[];
      readonly condition?: Expression;
    }
  | { readonly kind: 'dropMeasurement'; readonly name: string };

export type ServerStatement =
  | { readonly kind: 'showQueries' }
  | { readonly kind: 'killQuery'; readonly id: bigint; readonly host: string }
  | { readonly kind: 'showStats' | 'showDiagnostics'; readonly module: string };
