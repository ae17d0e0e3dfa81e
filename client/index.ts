/** What `import … from 'tidemark'` gives. */
export { Client, type ServerInfo } from './client.ts';
export { type EmbeddedServer, type ServerOptions, startServer } from './embedded.ts';
export { ConnectionError, QueryError, RejectedPointsError, ResponseError, TidemarkError } from './errors.ts';
export type { ClientOptions, LineOptions, Parameter, QueryOptions, WriteOptions } from './options.ts';
export type { FieldValue, Point, Unsigned } from './point.ts';
export type { Row, Series, Value } from './series.ts';
export type { Writer, WriterOptions } from './writer.ts';
