import { short } from './figures.js';

export interface Bar {
  readonly name: string;
  readonly ratio: number;
}

const [LEFT, TOP, ROW, WIDTH] = [110, 44, 22, 520];

/** An SVG with a bar for each workload, and a line at Flink's speed. */
export function chart(bars: readonly Bar[]): string {
  const scale = WIDTH / Math.max(1, ...bars.map(({ ratio }) => ratio));
  const bottom = TOP + ROW * bars.length;
  const flink = (LEFT + scale).toFixed(1);
  const rows = bars.map(({ name, ratio }, index) => {
    const [y, length] = [TOP + ROW * index, Math.round(ratio * scale)];
    return (
      `<text x="${LEFT - 8}" y="${y + 13}" text-anchor="end">${name}</text>` +
      `<rect x="${LEFT}" y="${y}" width="${length}" height="${ROW - 5}" fill="${ratio < 1 ? '#c2410c' : '#2563eb'}"/>` +
      `<text x="${Math.max(LEFT + length, Number(flink)) + 6}" y="${y + 13}">${short(ratio)}x</text>`
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 700 ${bottom + 28}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" fill="white"/>',
    `<text x="${LEFT}" y="26" font-size="15" font-weight="bold">Records per CPU second, against Apache Flink</text>`,
    ...rows,
    `<path d="M${flink} ${TOP - 4}V${bottom + 2}" stroke="black"/>`,
    `<text x="${flink}" y="${bottom + 18}" text-anchor="middle">Flink</text>`,
    '</svg>\n',
  ].join('\n');
}
