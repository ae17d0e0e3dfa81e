import { InvalidArgumentError } from 'commander';
import type { CtlCommand } from './command.ts';

function parseJson(input: string): unknown {
  try {
    return JSON.parse(input);
  } catch {
    throw new InvalidArgumentError('expected JSON');
  }
}

function labelCommand(
  action: string,
  description: string,
  example: string,
): CtlCommand<{ nodeid: string; labels: unknown }> {
  return {
    name: `node-labels ${action}`,
    description,
    details: `Example:\n  tidemark-ctl node-labels ${action} -nodeid 4 -labels '${example}'\n\nReplicas avoid sharing a zone.`,
    define: (command) =>
      command
        .requiredOption('--nodeid <node>', 'a data node or coordinator: its id, address or name')
        .requiredOption('--labels <json>', `such as ${example}`, parseJson),
    async run({ client, flags: { nodeid, labels } }) {
      return { json: await client.post(`/node-labels/${action}`, { node: nodeid }, { json: labels }), text: '' };
    },
  };
}

export const setLabels = labelCommand('set', 'add or overwrite labels, and keep the others', '{"zone":"a"}');
export const deleteLabels = labelCommand('delete', 'remove labels', '["zone"]');
