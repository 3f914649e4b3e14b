import type { VNode } from 'preact';
import type { FormatName } from '../../../tokens/report.ts';
import type { Options, SignOption } from '../../../tokens/sign.ts';
import { engine, useEngine } from '../engine/client.ts';
import { Select } from '../widgets/fields.tsx';
import { chooseFormat, setOption } from './draft.ts';
import { attempt } from './signing.ts';

function Field({ option: { name, label, choices }, options }: { option: SignOption; options: Options }): VNode {
  const change = (value: string) => attempt(() => setOption(name, value));
  const value = options[name] ?? '';
  return (
    <div class="field">
      <span>{label}</span>
      {choices ? (
        <Select label={label} value={value} options={Object.entries(choices)} onChange={change} />
      ) : (
        <input
          aria-label={label}
          autocomplete="off"
          spellcheck={false}
          value={value}
          onInput={(event) => change(event.currentTarget.value)}
        />
      )}
    </div>
  );
}

/** The format, and the choices that it offers. Free text and switches are rarely needed, so they are folded away. */
export function OptionsForm({ format, options }: { format: FormatName; options: Options }): VNode {
  const writable = useEngine(() => engine.writableFormats(), []) ?? [];
  const offered = writable.find(({ name }) => name === format)?.options ?? [];
  const { usual = [], rare = [] } = Object.groupBy(offered, ({ choices }) =>
    choices && !choices.yes ? 'usual' : 'rare',
  );
  const field = (option: SignOption): VNode => <Field key={option.name} option={option} options={options} />;
  const isInUse =
    rare.some(({ name, default: preset }) => options[name] && options[name] !== preset) || options.type === 'client';
  return (
    <>
      <div class="fields">
        <div class="field">
          <span>Format</span>
          <Select
            label="Format"
            value={format}
            options={writable.map(({ name, label }) => [name, label])}
            onChange={chooseFormat}
          />
        </div>
        {usual.map(field)}
      </div>
      {rare.length > 0 && (
        <details key={format} ref={(details) => void (details && isInUse && details.setAttribute('open', ''))}>
          <summary>More options</summary>
          <div class="fields wide">{rare.map(field)}</div>
        </details>
      )}
    </>
  );
}
