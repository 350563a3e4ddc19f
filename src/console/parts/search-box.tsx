import { useEffect, useRef } from 'preact/hooks';

const TYPING_PAUSE = 200;

interface SearchProps {
  label: string;
  initial?: string | undefined;
  onSearch(text: string): void;
}

/** The page's one search field, which the / key leads to. It searches once the typing pauses. */
export function SearchBox({ label, initial, onSearch }: SearchProps) {
  const typing = useRef(0);
  useEffect(() => () => clearTimeout(typing.current), []);
  return (
    <input
      id="search"
      type="search"
      placeholder={label}
      aria-label={label}
      autocomplete="off"
      maxLength={200}
      defaultValue={initial}
      onInput={({ currentTarget: field }) => {
        clearTimeout(typing.current);
        typing.current = window.setTimeout(() => onSearch(field.value.trim()), TYPING_PAUSE);
      }}
    />
  );
}
