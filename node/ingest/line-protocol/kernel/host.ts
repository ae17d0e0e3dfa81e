// What the kernel asks of JavaScript.

export declare function isUtf8(start: usize, end: usize): bool;

/** The float spelled there, or NaN if it is not one. */
export declare function parseFloatText(start: usize, end: usize): f64;
