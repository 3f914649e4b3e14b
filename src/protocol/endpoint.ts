import type { GenericSchema } from 'valibot';

/** One question that our own pages may ask the background: `ask` on their side, `serve` on its side. */
export interface Endpoint<Input, Output> {
  name: string;
  input: GenericSchema<unknown, Input>;
  /** Never set: it only carries the answer's type. */
  output?: Output;
}

/** Curried, so that the answer's type can be given while the input's is inferred. */
export function endpoint<Output = void>() {
  return <Input>(name: string, input: GenericSchema<unknown, Input>): Endpoint<Input, Output> => ({ name, input });
}

export interface UiToBackground {
  endpoint: string;
  input: unknown;
}

export interface BackgroundToUi {
  event: 'settings-changed';
}
