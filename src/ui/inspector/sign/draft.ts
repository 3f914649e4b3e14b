import { batch, computed, signal } from '@preact/signals';
import type { FormatName, Report } from '../../../tokens/report.ts';
import type { Options } from '../../../tokens/sign.ts';
import { engine } from '../engine/client.ts';
import type { DraftText } from '../engine/signing.ts';
import { activeTab } from '../state.ts';

interface Editing extends DraftText {
  /** The claims are still the template's, so another type may replace them. */
  isTemplate: boolean;
  /** The observed token that this began as. */
  original: Report | null;
}

/** A format that offers a choice of algorithm starts with this, as a shared secret is the key most often at hand. */
const FIRST_ALG = 'HS256';

const format = signal<FormatName>('jwt');
/** One for each format, so that a look at another loses no edit. */
const drafts = signal<Partial<Record<FormatName, Editing>>>({});
export const draft = computed(() => drafts.value[format.value]);

function keep(editing: Editing): void {
  drafts.value = { ...drafts.value, [editing.format]: editing };
}

export async function startFromTemplate(name: FormatName, options: Options): Promise<void> {
  keep({ ...(await engine.template(name, options)), isTemplate: true, original: null });
}

/** All are made at once, so that choosing a format never leaves the editor empty. */
export async function prepareTemplates(): Promise<void> {
  const templates = await Promise.all(
    (await engine.writableFormats()).map(({ name, options }) =>
      engine.template(name, options.some(({ choices }) => choices?.[FIRST_ALG]) ? { alg: FIRST_ALG } : {}),
    ),
  );
  batch(() => {
    for (const one of templates) if (!drafts.value[one.format]) keep({ ...one, isTemplate: true, original: null });
  });
}

export function chooseFormat(name: FormatName): void {
  format.value = name;
}

export function setClaims(claims: string): void {
  if (draft.value) keep({ ...draft.value, claims, isTemplate: false });
}

export async function setOption(name: string, value: string): Promise<void> {
  if (!draft.value) return;
  const changed = { ...draft.value, options: { ...draft.value.options, [name]: value } };
  keep(changed);
  if (!changed.isTemplate) return;
  const { claims } = await engine.template(changed.format, changed.options);
  if (draft.value === changed) keep({ ...changed, claims });
}

/** Opens a copy in the editor. The token itself stays as it is. */
export async function editToken(original: Report): Promise<void> {
  const copy = await engine.draftOf(original.raw);
  batch(() => {
    keep({ ...copy, isTemplate: false, original });
    format.value = copy.format;
    activeTab.value = 'sign';
  });
}
