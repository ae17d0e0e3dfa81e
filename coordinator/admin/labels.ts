import { z } from 'zod';
import { requireMember } from '../../shared/admin/names.ts';
import { type AdminRequest, type AdminRoute, jsonRoute } from '../../shared/admin/route.ts';
import type { NodeId } from '../../shared/ids.ts';
import type { CommandOf } from '../../shared/metadata/commands.ts';
import type { Coordinator } from '../coordinator.ts';

const MAX_LABEL_CHARACTERS = 256;

const labelText = z
  .string('a label must be text')
  .min(1, 'a label must not be empty')
  .max(MAX_LABEL_CHARACTERS, `a label is limited to ${MAX_LABEL_CHARACTERS} characters`);

/** Read as entries, since a record would lose the key `__proto__`. */
const LABELS = z
  .custom<object>((body) => typeof body === 'object' && body !== null && !Array.isArray(body), 'expected an object')
  .transform((labels) => Object.entries(labels).map(([key, value]) => ({ key, value })))
  .pipe(z.array(z.object({ key: labelText, value: labelText })));

const KEYS = z.array(labelText, 'expected an array');

export interface LabelsResult {
  readonly id: NodeId;
  readonly labels: Readonly<Record<string, string>>;
}

export function labelRoutes(coordinator: Coordinator): AdminRoute[] {
  const edit = async (
    { parameters }: AdminRequest,
    changes: Pick<CommandOf<'editLabels'>, 'set' | 'remove'>,
  ): Promise<LabelsResult> => {
    const { id } = requireMember(coordinator.state, parameters.required('node'));
    await coordinator.propose({ kind: 'editLabels', member: id, ...changes });
    const { labels } = requireMember(coordinator.state, String(id));
    return { id, labels: Object.fromEntries(labels.map(({ key, value }) => [key, value])) };
  };
  return [
    jsonRoute('POST', '/node-labels/set', async (request) =>
      edit(request, { set: await request.json(LABELS), remove: [] }),
    ),
    jsonRoute('POST', '/node-labels/delete', async (request) =>
      edit(request, { set: [], remove: await request.json(KEYS) }),
    ),
  ];
}
