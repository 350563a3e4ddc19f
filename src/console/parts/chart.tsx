import { useEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import type { CallCounts, Overview } from '../../http/shared/api-types.js';
import { count } from '../text/format.js';

const HEIGHT = 230;
const WHOLE_STEPS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7].flatMap((power) => [power, 2 * power, 5 * power]);
const HOUR = new Intl.DateTimeFormat(undefined, { hour: 'numeric', minute: '2-digit' });
const DAY = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric' });

export interface Series {
  /** A CSS variable. */
  colour: string;
  of(counts: CallCounts): number;
}

interface ChartProps {
  overview: Overview;
  /** The first is drawn at the bottom. */
  series: Series[];
  /** Hears of the bucket under the pointer. */
  onPoint(index: number | undefined): void;
}

/** Stacked bars over time. */
export function StackedChart({ overview, series, onPoint }: ChartProps) {
  const frame = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);

  useEffect(() => {
    const element = frame.current as HTMLElement;
    const build = () => {
      const data = plot.current?.data ?? stack(overview, series);
      plot.current?.destroy();
      plot.current = new uPlot(options(element, series, onPoint), data, element);
    };
    build();
    const resizes = new ResizeObserver(() => plot.current?.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizes.observe(element);
    addEventListener('themechange', build);
    return () => {
      removeEventListener('themechange', build);
      resizes.disconnect();
      plot.current?.destroy();
      plot.current = null;
    };
  }, [series]);
  useEffect(() => plot.current?.setData(stack(overview, series)), [overview]);

  return <div class="chart" role="img" aria-label="Calls over time. The totals follow." ref={frame} />;
}

/** Running totals, tallest first, so that each bar is painted over the one above it. */
function stack({ buckets, bucket: length }: Overview, series: Series[]): uPlot.AlignedData {
  const layers = series.map(({ of }, layer) => {
    const upTo = series.slice(0, layer + 1);
    return buckets.map((bucket) => (of(bucket) > 0 ? upTo.reduce((sum, each) => sum + each.of(bucket), 0) : null));
  });
  return [buckets.map(({ at }) => (at + length / 2) / 1000), ...layers.reverse()];
}

function options(element: HTMLElement, series: Series[], onPoint: ChartProps['onPoint']): uPlot.Options {
  // A canvas cannot read CSS variables, but an element can say what they come to in this theme.
  const resolve = (variable: string) => {
    element.style.color = `var(${variable})`;
    return getComputedStyle(element).color;
  };
  const axis = { stroke: resolve('--muted'), font: `12px ${getComputedStyle(element).fontFamily}`, ticks: { size: 0 } };
  const paths = uPlot.paths.bars?.({ size: [0.72, 28] });
  const layer = ({ colour }: Series) => ({ fill: resolve(colour), width: 0, paths, points: { show: false } });
  const edges = ({ data: [times] }: uPlot): uPlot.Range.MinMax => {
    const [first = 0, second = first + 3600] = times;
    const half = (second - first) / 2;
    return [first - half, (times[times.length - 1] ?? first) + half];
  };
  const tick = (seconds: number, step: number) => (step >= 86_400 ? DAY : HOUR).format(seconds * 1000);
  return {
    width: element.clientWidth,
    height: HEIGHT,
    padding: [10, 24, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
    scales: { x: { range: edges }, y: { range: (_plot, _least, most) => [0, Math.max(4, most * 1.08)] } },
    series: [{}, ...series.map(layer).reverse()],
    axes: [
      {
        ...axis,
        size: 28,
        space: 90,
        grid: { show: false },
        values: (_plot, ticks, _axis, _space, step) => ticks.map((seconds) => tick(seconds, step)),
      },
      {
        ...axis,
        size: (_plot, labels) => 16 + 8 * (labels?.at(-1)?.length ?? 2),
        space: 32,
        incrs: WHOLE_STEPS,
        grid: { stroke: resolve('--line'), width: 1 },
        values: (_plot, ticks) => ticks.map(count),
      },
    ],
  };
}
