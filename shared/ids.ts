declare const brand: unique symbol;

/** A `T` that the compiler keeps apart from every other `T`. */
export type Branded<T, Name extends string> = T & { readonly [brand]: Name };

// Ids come from the metadata log and are never reused.
export type NodeId = Branded<number, 'NodeId'>;
export type DatabaseId = Branded<number, 'DatabaseId'>;
export type PolicyId = Branded<number, 'PolicyId'>;
export type ShardGroupId = Branded<number, 'ShardGroupId'>;
export type ShardId = Branded<number, 'ShardId'>;
