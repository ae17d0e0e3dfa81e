import { describe, expect, it } from 'vitest';
import { Mailbox, MailboxClosedError } from '../../../shared/actor/mailbox.ts';

const byLength = (capacity: number): Mailbox<string> => new Mailbox(capacity, (text) => text.length);

describe('a mailbox', () => {
  it('blocks senders when full, and lets none jump the queue', async () => {
    const mailbox = byLength(4);
    const sent = Promise.all(['aaa', 'bbb', 'c'].map((text) => mailbox.put(text)));
    expect(mailbox.offer('d')).toBe(false);
    expect(mailbox.depth).toBe(3);
    expect(await mailbox.take()).toEqual(['aaa']);
    await sent;
    expect(await mailbox.take()).toEqual(['bbb', 'c']);
  });

  it('lets in alone a message above its capacity', () => {
    const mailbox = byLength(2);
    expect([mailbox.offer('large'), mailbox.offer('a')]).toEqual([true, false]);
  });

  it('drops the message of a sender that gives up, and admits the next', async () => {
    const mailbox = byLength(4);
    const controller = new AbortController();
    await mailbox.put('aaa');
    const [abandoned, next] = [mailbox.put('bbb', controller.signal), mailbox.put('c')];
    controller.abort(new Error('late'));
    await expect(abandoned).rejects.toThrow('late');
    await next;
    expect(await mailbox.take()).toEqual(['aaa', 'c']);
  });

  it('when closed, refuses senders and hands over what it has', async () => {
    const mailbox = byLength(1);
    await mailbox.put('a');
    const blocked = mailbox.put('b');
    mailbox.close();
    await expect(blocked).rejects.toBeInstanceOf(MailboxClosedError);
    expect([await mailbox.take(), await mailbox.take()]).toEqual([['a'], []]);
  });
});
