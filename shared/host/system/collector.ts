import { setFlagsFromString } from 'node:v8';

/**
 * V8 counts the memory of buffers against a heap limit that it sets just above the live heap. Ours is small, and writes
 * pass tens of megabytes of buffers a second through it, so by default full collections run back to back and take a third
 * of the processor. With the most room that V8 would ever choose itself, those buffers die in cheap young collections.
 */
export function leaveRoomForBuffers(): void {
  setFlagsFromString('--heap-growing-percent=300');
}
