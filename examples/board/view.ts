import { TURBINES } from './feed.js';
import type { Tile } from './tiles.js';

const RATED_KILOWATTS = 2_700;

const template = document.querySelector('template') as HTMLTemplateElement;
const cards = new Map(TURBINES.map((turbine) => [turbine, addCard(turbine)]));

/** Catching up after a long absence changes each tile thousands of times, so only the latest is drawn. */
const undrawn = new Map<string, Tile>();

export function showNote(id: 'status' | 'restored' | 'saved', text: string): void {
  part(document, `#${id}`).textContent = text;
}

export function showTile(tile: Tile): void {
  if (undrawn.size === 0) setTimeout(drawAll);
  undrawn.set(tile.latest.turbine, tile);
}

function drawAll(): void {
  for (const [turbine, tile] of undrawn) draw(cards.get(turbine) as HTMLElement, tile);
  undrawn.clear();
}

function draw(card: HTMLElement, { latest, readings, outages, isOut, peaks }: Tile): void {
  card.classList.toggle('out', isOut);
  part(card, '.power').textContent = isOut ? 'No signal' : `${latest.kilowatts} kW`;
  part(card, '.counts').textContent = `Readings: ${readings} · Outages: ${outages}`;
  part(card, '.peaks').replaceChildren(...peaks.map(barFor));
}

function barFor(kilowatts: number): HTMLElement {
  const bar = Object.assign(document.createElement('i'), { title: `${kilowatts} kW` });
  bar.style.height = `${(100 * kilowatts) / RATED_KILOWATTS}%`;
  return bar;
}

function addCard(turbine: string): HTMLElement {
  const card = part(template.content, 'article').cloneNode(true) as HTMLElement;
  card.id = part(card, 'h2').textContent = turbine;
  return part(document, 'main').appendChild(card);
}

function part(parent: ParentNode, selector: string): HTMLElement {
  return parent.querySelector(selector) as HTMLElement;
}
