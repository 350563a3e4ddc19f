import { type ComponentType, render } from 'preact';
import { ask, user, watchService } from './client/api.js';
import { move } from './client/place.js';
import { AuditPage } from './pages/audit.js';
import { CallPage } from './pages/call.js';
import { CallsPage } from './pages/calls.js';
import { ExplainPage } from './pages/explain.js';
import { ListPage } from './pages/list.js';
import { ListsPage } from './pages/lists.js';
import { NumberPage } from './pages/number.js';
import { OverviewPage } from './pages/overview.js';
import { RuleFilePage } from './pages/rule-file.js';
import { RulesPage } from './pages/rules.js';
import { StoppedPage } from './pages/stopped.js';
import { Empty, type PageProps } from './parts/basics.js';
import { applyTheme, currentTheme, toggleTheme } from './theme.js';

interface Route {
  path: RegExp;
  tab?: string;
  title: string;
  Page: ComponentType<PageProps>;
}

const ROUTES: Route[] = [
  { path: /^\/?$/, tab: '#/', title: 'Overview', Page: OverviewPage },
  { path: /^\/calls$/, tab: '#/calls', title: 'Calls', Page: CallsPage },
  { path: /^\/calls\/(\d+)$/, tab: '#/calls', title: 'Call', Page: CallPage },
  { path: /^\/numbers\/(.+)$/, tab: '#/calls', title: 'Number', Page: NumberPage },
  { path: /^\/stopped$/, tab: '#/stopped', title: 'Stopped', Page: StoppedPage },
  { path: /^\/lists$/, tab: '#/lists', title: 'Lists', Page: ListsPage },
  { path: /^\/lists\/(.+)$/, tab: '#/lists', title: 'List', Page: ListPage },
  { path: /^\/audit$/, tab: '#/audit', title: 'Audit', Page: AuditPage },
  { path: /^\/rules$/, tab: '#/rules', title: 'Rules', Page: RulesPage },
  { path: /^\/rules\/(.+)$/, tab: '#/rules', title: 'Rule file', Page: RuleFilePage },
  { path: /^\/explain$/, tab: '#/explain', title: 'Explain', Page: ExplainPage },
];
const NO_ROUTE: Route = {
  path: /^/,
  title: 'Not found',
  Page: () => (
    <Empty title="There is no such page">
      <a href="#/">Go to the overview</a>
    </Empty>
  ),
};

const element = (selector: string) => document.querySelector(selector) as HTMLElement;
const main = element('main');
let visits = 0;

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function route(): void {
  const [path = '', search] = location.hash.slice(1).split('?');
  const { Page, tab, title, path: pattern } = ROUTES.find((candidate) => candidate.path.test(path)) ?? NO_ROUTE;
  document.title = `${title} · stirgate`;
  for (const link of document.querySelectorAll<HTMLAnchorElement>('nav a')) {
    link.setAttribute('aria-current', link.hash === tab ? 'page' : 'false');
  }
  // A new key, so that each visit starts from its address alone.
  render(
    <div class="page" key={++visits}>
      <Page id={decoded(pattern.exec(path)?.[1] ?? '')} params={new URLSearchParams(search)} />
    </div>,
    main,
  );
}

addEventListener('hashchange', ({ oldURL }) => {
  main.focus({ preventScroll: true });
  move(new URL(oldURL).hash, location.hash);
  route();
});

addEventListener('keydown', (event) => {
  const typing = (event.target as Element).matches('input, textarea, select');
  if (event.key !== '/' || event.ctrlKey || event.metaKey || typing) return;
  event.preventDefault();
  if (!element('#search')) {
    history.pushState(null, '', '#/calls');
    route();
  }
  element('#search').focus();
});

addEventListener('themechange', () => {
  element('#theme').textContent = currentTheme() === 'dark' ? 'Light theme' : 'Dark theme';
});
element('#theme').addEventListener('click', toggleTheme);

element('#sign-out').addEventListener('click', async () => {
  await ask('console/session', { method: 'DELETE' });
  location.reload();
});

if (user && user.name !== 'main') element('#user').textContent = `${user.name} (${user.role})`;
main.replaceChildren();
applyTheme();
route();
watchService();
