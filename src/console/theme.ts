const KEY = 'stirgate-theme';
const systemDark = matchMedia('(prefers-color-scheme: dark)');
const systemTheme = () => (systemDark.matches ? 'dark' : 'light');

let chosen = withStorage((storage) => storage.getItem(KEY));

export const currentTheme = () => chosen ?? systemTheme();

export function applyTheme(): void {
  document.documentElement.style.colorScheme = chosen ?? '';
  dispatchEvent(new Event('themechange'));
}

/** Going back to the system's theme also means following it again. */
export function toggleTheme(): void {
  const next = currentTheme() === 'dark' ? 'light' : 'dark';
  chosen = next === systemTheme() ? undefined : next;
  withStorage((storage) => (chosen ? storage.setItem(KEY, chosen) : storage.removeItem(KEY)));
  applyTheme();
}

/** A browser that forbids storage throws at the very mention of it. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

systemDark.addEventListener('change', applyTheme);
