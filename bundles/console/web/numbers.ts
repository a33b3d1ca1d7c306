import { h } from "./dom.js";

export type Format = (value: number) => string;

const threeDigits: Format = (value) => value.toLocaleString(undefined, { maximumSignificantDigits: 3 });

export const count: Format = (value) => (value < 100 ? threeDigits(value) : Math.round(value).toLocaleString());

export const percent: Format = (share) => `${threeDigits(share * 100)}%`;

export const duration: Format = (milliseconds) => {
  if (milliseconds === 0) return "0";
  if (milliseconds < 1) return `${threeDigits(milliseconds * 1000)} µs`;
  if (milliseconds < 1000) return `${threeDigits(milliseconds)} ms`;
  if (milliseconds < 120_000) return `${threeDigits(milliseconds / 1000)} s`;
  if (milliseconds < 7_200_000) return `${threeDigits(milliseconds / 60_000)} min`;
  return `${threeDigits(milliseconds / 3_600_000)} h`;
};

export const size: Format = (bytes) => (bytes < 1e6 ? `${count(bytes / 1e3)} kB` : `${count(bytes / 1e6)} MB`);

export function numberHeading(title: string): HTMLElement {
  return h("th", { scope: "col", class: "number" }, title);
}

export function numberCell(value: number | undefined, format: Format): HTMLElement {
  return h("td", { class: value ? "number" : "number faint" }, value === undefined ? "–" : format(value));
}
