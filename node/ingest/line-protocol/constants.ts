// Shared by the kernel and its callers, so this file is both TypeScript and AssemblyScript.

export const TAB = 0x09;
export const NEWLINE = 0x0a;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const HASH = 0x23;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const ZERO = 0x30;
export const EQUALS = 0x3d;
export const BACKSLASH = 0x5c;
export const LOWER_I = 0x69;
export const LOWER_U = 0x75;

// The codes of `FIELD_TYPES`.
export const FLOAT = 0;
export const INTEGER = 1;
export const UNSIGNED = 2;
export const STRING = 3;
export const BOOLEAN = 4;

/** InfluxDB's limit on a series key, and on a series key, a separator and a field name together. */
export const MAX_KEY_BYTES = 65535;
export const FIELD_SEPARATOR_BYTES = 4;
/** A line cannot be split over turns of the event loop, and one of millions of fields would hold it for seconds. */
export const MAX_LINE_FIELDS = 65535;

// What `scanKey` returns in place of a length.
export const MISSING_MEASUREMENT = -1;
export const MISSING_TAG_KEY = -2;
export const MISSING_TAG_VALUE = -3;
export const INVALID_TAG_FORMAT = -4;
export const MISSING_FIELDS = -5;
export const DUPLICATE_TAGS = -6;

// Whether a key can be stored as it is spelled.
export const KEY_SOUND = 0;
export const KEY_MALFORMED = 1;
export const KEY_HAS_TIME_TAG = 2;
export const KEY_NOT_UTF8 = 3;

// A batch ends at the first line past either, which keeps the work on one batch within a turn of the event loop.
export const MAX_BATCH_LINES = 10000;
export const MAX_BATCH_VALUES = 200000;
