/** @import { Sample } from './history.js' */
/** @import UPlot from 'uplot' */
import { byId } from './dom.js';
import { moment, roughly, timeOfDay } from './format.js';
import { timerCount } from './history.js';

/** @typedef {[label: string, colour: string, read: (sample: Sample) => number | null | undefined]} Line */

const uPlot = /** @type {typeof UPlot} */ (Reflect.get(window, 'uPlot'));
const HEIGHT = 140;
const SHORTEST_SPAN_IN_SECONDS = 30;

/** Round durations from a second to ten years, so that a tick falls where its label says. */
const TIME_STEPS = [
  ...[1, 2, 5, 10, 30].flatMap((count) => [count * 1_000, count * 60_000]),
  ...[1, 3, 6, 12].map((hours) => hours * 3_600_000),
  ...[1, 2, 7, 30, 90, 365, 3_650].map((days) => days * 86_400_000),
].sort((a, b) => a - b);

/** @param {string} name A variable of the style sheet, which follows the light or dark scheme. */
const colourOf = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Makes the plots of the selected operator, and returns the function that fills them. */
export function createPlots() {
  const plots = [
    plot('plot-records', 'count', [
      ['in', 'accent', (sample) => sample.rateIn],
      ['out', 'good', (sample) => sample.rateOut],
      ['late', 'bad', (sample) => (sample.operator.lateRecords > 0 ? sample.rateLate : null)],
    ]),
    plot('plot-state', 'count', [
      ['keys', 'accent', ({ operator }) => operator.keys],
      ['timers', 'warn', ({ operator }) => timerCount(operator)],
    ]),
    plot('plot-watermark', 'time', [['watermark', 'accent', ({ operator }) => operator.watermark]]),
  ];
  return (/** @type {Sample[]} */ samples) => plots.forEach((fill) => fill(samples));
}

/**
 * @param {string} id
 * @param {'count' | 'time'} quantity
 * @param {Line[]} lines
 */
function plot(id, quantity, lines) {
  const figure = byId(id);
  const isCount = quantity === 'count';
  const format = isCount ? roughly : moment;
  const axis = { stroke: colourOf('muted'), font: '11px Inter, system-ui, sans-serif', ticks: { show: false } };
  const grid = { stroke: colourOf('line'), width: 1 };
  const chart = new uPlot(
    {
      width: figure.clientWidth,
      height: HEIGHT,
      padding: [14, 24, 0, 0],
      cursor: { y: false, drag: { x: false, y: false } },
      scales: {
        x: { range: (_chart, first, last) => [Math.min(first, last - SHORTEST_SPAN_IN_SECONDS), last] },
        y: { range: (_chart, low, high) => (isCount ? [0, Math.max(1, high * 1.15)] : [low - 1_000, high + 1_000]) },
      },
      axes: [
        {
          ...axis,
          size: 26,
          space: 80,
          grid: { show: false },
          values: (_chart, times) => times.map((seconds) => timeOfDay(seconds * 1_000)),
        },
        {
          ...axis,
          size: isCount ? 44 : 76,
          space: 26,
          ...(!isCount && { incrs: TIME_STEPS }),
          grid,
          values: (_chart, ticks) => (isCount ? ticks.map(roughly) : timeLabels(ticks)),
        },
      ],
      series: [
        {},
        ...lines.map(([label, colour], index) => ({
          label,
          width: 2,
          stroke: colourOf(colour),
          fill: isCount && index === 0 ? colourOf('accent-wash') : undefined,
          points: { show: false },
          /** @type {UPlot.Series.Value} With no cursor on the plot, the legend shows the latest. */
          value: ({ data }, value, series, at) => format(at === null ? data[series].at(-1) : value),
        })),
      ],
    },
    [[], ...lines.map(() => [])],
    figure,
  );
  new ResizeObserver(() => chart.setSize({ width: figure.clientWidth, height: HEIGHT })).observe(figure);

  return (/** @type {Sample[]} */ samples) => {
    const values = lines.map(([, , read]) => samples.map((sample) => read(sample) ?? null));
    figure.classList.toggle(
      'empty',
      values.flat().every((value) => value === null),
    );
    chart.setData([samples.map(({ time }) => time / 1_000), ...values]);
  };
}

/**
 * Only the part of each time that tells it from the others.
 *
 * @param {number[]} ticks
 */
function timeLabels(ticks) {
  const step = ticks[1] - ticks[0];
  const [start, end] = step >= 86_400_000 ? [0, 10] : step >= 3_600_000 ? [5, 16] : [11, 19];
  return ticks.map((tick) => (tick < 1e11 ? moment(tick) : moment(tick).slice(start, end)));
}
