import { chromium } from "playwright-core";
import { lacks, which } from "./index.js";

const executablePath = process.env.CHROMIUM ?? which("chromium", "chromium-browser", "google-chrome");

export const lacksBrowser = () => lacks("Chromium (on PATH, or named by CHROMIUM)", executablePath);

export const launchBrowser = () =>
  chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", "--disable-background-networking"] });
