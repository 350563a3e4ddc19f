// Coming back to a page puts the reader where they were: as far down, and on the link that they left by.

const MOST_KEPT = 50;
const LONGEST_WAIT = 3000;
const places = new Map<string, { top: number; leftFor: string }>();

/** Whether the page now shown was come back to. */
export let isReturn = false;

history.scrollRestoration = 'manual';

const pathOf = (hash: string) => hash.split('?')[0];

/** To be called before the next page is drawn. */
export function move(from: string, to: string): void {
  const place = places.get(to);
  isReturn = place !== undefined && pathOf(place.leftFor) === pathOf(from);
  places.delete(to);
  if (!isReturn) places.set(from, { top: scrollY, leftFor: to });
  if (places.size > MOST_KEPT) places.delete(places.keys().next().value as string);
  scrollTo(0, 0);
  if (!place || !isReturn) return;

  const until = performance.now() + LONGEST_WAIT;
  const links = (part: string) => [...document.querySelectorAll<HTMLAnchorElement>(`${part} a`)];
  const byTab = links('nav').some(({ hash }) => hash === place.leftFor);
  // The page is empty until the service has answered.
  const look = () => {
    const link = links('main').find(({ hash }) => hash === place.leftFor);
    if (location.hash !== to || byTab || performance.now() > until) return;
    if (!link) return void requestAnimationFrame(look);
    scrollTo(0, place.top);
    link.focus();
  };
  requestAnimationFrame(look);
}
