import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf, send } from '../client/api.js';

const TIME_TO_SAVE = 60_000;

/** A plain link would save a refusal as if it were the file. */
export function Download({ path, name, children }: { path: string; name: string; children: ComponentChildren }) {
  const [state, setState] = useState<{ busy?: boolean; problem?: string }>({});

  async function save(event: Event) {
    event.preventDefault();
    if (state.busy) return;
    setState({ busy: true });
    try {
      const href = URL.createObjectURL(await (await send(path)).blob());
      Object.assign(document.createElement('a'), { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), TIME_TO_SAVE);
      setState({});
    } catch (error) {
      setState({ problem: messageOf(error) });
    }
  }

  return (
    <span>
      <a href={path} onClick={save}>
        {children}
      </a>{' '}
      <span role="status" class={state.problem ? 'said bad' : 'hint'}>
        {state.busy ? 'Preparing…' : state.problem}
      </span>
    </span>
  );
}
