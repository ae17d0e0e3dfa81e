import { expect, test } from 'vitest';
import type { NodeId } from '../../../../shared/ids.ts';
import type { Command } from '../../../../shared/metadata/commands.ts';
import { EMPTY_STATE } from '../../../../shared/metadata/state.ts';
import { profileOf, stateAfter } from '../../../support/metadata.ts';
import { virtualCluster } from '../cluster.ts';

function tags(labels: Record<string, string>): { key: string; value: string }[] {
  return Object.entries(labels).map(([key, value]) => ({ key, value }));
}

function start(labels: Record<string, string>): Command {
  return { kind: 'register', role: 'node', identity: 'x', profile: { ...profileOf('x'), labels: tags(labels) } };
}

function edit(set: Record<string, string>, remove: string[] = [], member = 1): Command {
  return { kind: 'editLabels', member: member as NodeId, set: tags(set), remove };
}

function labelsAfter(...commands: Command[]): unknown {
  return stateAfter(EMPTY_STATE, ...commands).nodes[0].labels;
}

test("an operator's labels outlast a change of settings, unless the settings take the key", () => {
  expect(labelsAfter(start({ zone: 'a' }), edit({ rack: '1' }), start({}))).toEqual(tags({ rack: '1' }));
  expect(labelsAfter(start({}), edit({ zone: 'a' }), start({ zone: 'b' }))).toEqual(tags({ zone: 'b' }));
  expect(labelsAfter(start({}), edit({ zone: 'a' }), start({ zone: 'b' }), start({}))).toEqual([]);
});

test('a label that comes from settings cannot be changed, and there is a limit to the others', () => {
  for (const command of [edit({ zone: 'b' }), edit({}, ['zone'])]) {
    expect(() => labelsAfter(start({ zone: 'a' }), command)).toThrow('takes the label "zone" from its own settings');
  }
  const many = Object.fromEntries(Array.from({ length: 65 }, (_, index) => [`k${index}`, 'v']));
  expect(() => labelsAfter(start({}), edit(many))).toThrow('(65/64)');
});

test('a labelled member does not register again', async () => {
  const { nodes, propose, restartNode, clock } = await virtualCluster(1);
  for (const member of [1, 2]) await propose(nodes[0], edit({ zone: 'a' }, [], member));
  const { index } = nodes[0].replica.state;
  const { replica } = await restartNode(nodes[0]);
  await clock.advance(2000);
  expect(replica.state).toMatchObject({ index, nodes: [{ labels: tags({ zone: 'a' }) }] });
});
