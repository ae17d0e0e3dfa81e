/** In the order that InfluxDB prefers when one field has several types. An index here is the type's code on disk. */
export const FIELD_TYPES = ['float', 'integer', 'unsigned', 'string', 'boolean'] as const;

export type FieldType = (typeof FIELD_TYPES)[number];

/** Names a column. One field may have a column of each type. */
export interface Field {
  readonly name: string;
  readonly type: FieldType;
}

/**
 * A column's values; its field's type says how to read them.
 *
 * | Type     | Array                                                                    |
 * |----------|--------------------------------------------------------------------------|
 * | float    | `Float64Array`                                                           |
 * | integer  | `Float64Array` while every value is a safe integer, else `BigInt64Array`  |
 * | unsigned | `Float64Array` while every value is a safe integer, else `BigUint64Array` |
 * | boolean  | `Float64Array` of 0 and 1                                                |
 * | string   | `string[]`                                                               |
 *
 * A wide array may hold small values, so never compare columns by their representation.
 */
export type Values = Float64Array | BigInt64Array | BigUint64Array | string[];
