// page.ts serves the library as uplot.js.
export { default } from "uplot";
