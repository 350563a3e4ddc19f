// What every page is made of.
import type { ComponentChildren } from 'preact';
import type { Tone } from '../../http/shared/api-types.js';

/** `id` is the part of the address that names one thing, and `params` is its query. */
export interface PageProps {
  id: string;
  params: URLSearchParams;
}

interface Content {
  children?: ComponentChildren;
}
type Titled = Content & { title: ComponentChildren };
type Toned = Content & { tone: Tone };

export const Badge = ({ tone, children }: Toned) => <span class={`badge ${tone}`}>{children}</span>;
export const Notice = ({ tone, children }: Toned) => <div class={`notice ${tone}`}>{children}</div>;
export const Problem = ({ children }: Content) => (children ? <Notice tone="bad">{children}</Notice> : null);
export const Hint = ({ children }: Content) => <p class="hint">{children}</p>;

export const Empty = ({ title, children }: Titled) => (
  <div class="empty">
    <p class="empty-title">{title}</p>
    <p>{children}</p>
  </div>
);

export const Card = ({ title, children }: Titled) => (
  <section class="card">
    <h2>{title}</h2>
    {children}
  </section>
);

export const Heading = ({ title, children }: Titled) => (
  <div class="heading">
    <h1>{title}</h1>
    {children}
  </div>
);

/** Names and values, without those that have no value. */
export const Facts = ({ of }: { of: Record<string, ComponentChildren> }) => (
  <dl class="facts">
    {Object.entries(of)
      .filter(([, value]) => value)
      .map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
  </dl>
);

const ICONS: Record<Tone, string> = {
  good: 'm5 10.5 3.5 3.5L15 6.5',
  bad: 'm6 6 8 8m0-8-8 8',
  warn: 'M10 5v6m0 3.5v.1',
  plain: 'M6 10h8',
};

/** A round mark, a title and a sentence: a check, or the health of a part. `label` says the tone in words. */
export const MarkedItem = ({ tone, label, title, children }: Titled & Toned & { label: string }) => (
  <li>
    <span class={`mark ${tone}`} role="img" aria-label={label}>
      <svg viewBox="0 0 20 20" aria-hidden="true">
        <path d={ICONS[tone]} />
      </svg>
    </span>
    <div>
      <p class="item-title">{title}</p>
      <Hint>{children}</Hint>
    </div>
  </li>
);

interface Choice<Value extends string> {
  label: string;
  /** The words for each value. */
  options: Record<Value, string>;
  value: Value;
  onChange(value: Value): void;
}

export const entriesOf = <Key extends string, Value>(table: Record<Key, Value>) =>
  Object.entries(table) as [Key, Value][];

/** Buttons of which one is pressed. */
export const Switcher = <Value extends string>({ label, options, value, onChange }: Choice<Value>) => (
  <fieldset class="switcher" aria-label={label}>
    {entriesOf(options).map(([option, words]) => (
      <button key={option} type="button" aria-pressed={option === value} onClick={() => onChange(option)}>
        {words}
      </button>
    ))}
  </fieldset>
);

/** A value that is none of the options, as a link may bring, is shown as it is. */
export const Menu = ({ label, options, value, onChange }: Choice<string>) => (
  <select aria-label={label} value={value} onChange={({ currentTarget }) => onChange(currentTarget.value)}>
    {entriesOf(Object.hasOwn(options, value) ? options : { ...options, [value]: value })
      .sort(([a], [b]) => Number(b === '') - Number(a === ''))
      .map(([option, words]) => (
        <option key={option} value={option}>
          {words}
        </option>
      ))}
  </select>
);

/** A word as rule files write it, to stand beside the plain one. */
export const Term = ({ children }: Content) => <code class="term">{children}</code>;

type Turn = (() => void) | false | undefined;

export const Pager = ({ back, on }: { back: Turn; on: Turn }) =>
  back || on ? (
    <div class="buttons">
      <button type="button" disabled={!back} onClick={back || undefined}>
        Previous page
      </button>
      <button type="button" disabled={!on} onClick={on || undefined}>
        Next page
      </button>
    </div>
  ) : null;
