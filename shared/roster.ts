interface Place<T> {
  item: T | undefined;
  previous: Place<T> | undefined;
  next: Place<T> | undefined;
}

/**
 * The things under way, oldest first, where thousands come and go each second. A `Set` would do, but the tables that it
 * outgrows keep their entries alive until a full collection, so that half of all requests would be copied to old space.
 */
export class Roster<T extends object> {
  size = 0;
  private head: Place<T> | undefined;
  private tail: Place<T> | undefined;

  get oldest(): T | undefined {
    return this.head?.item;
  }

  /** Returns the function that removes it. Only its first call counts. */
  add(item: T): () => void {
    const place: Place<T> = { item, previous: this.tail, next: undefined };
    if (this.tail === undefined) this.head = place;
    else this.tail.next = place;
    this.tail = place;
    this.size++;
    return () => this.remove(place);
  }

  list(): T[] {
    const items: T[] = [];
    for (let place = this.head; place?.item !== undefined; place = place.next) items.push(place.item);
    return items;
  }

  private remove(place: Place<T>): void {
    const { item, previous, next } = place;
    if (item === undefined) return;
    if (previous === undefined) this.head = next;
    else previous.next = next;
    if (next === undefined) this.tail = previous;
    else next.previous = previous;
    place.item = undefined;
    place.previous = undefined;
    place.next = undefined;
    this.size--;
  }
}
