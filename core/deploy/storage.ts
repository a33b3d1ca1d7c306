import { existsSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../errors/bundle-error.js";
import { openMailbox } from "./mailbox.js";
import type { Offer } from "./reconciler.js";
import type { Stock, StockSettings } from "./stock.js";

/** The deployer's way to the stock, which a host of plain folders never loads; and the way of commands to that host. */
export class Storage {
  /** If it has been needed. */
  loaded: Stock | undefined;
  readonly #settings: StockSettings;
  #loading: Promise<Stock> | undefined;
  #closeMailbox: (() => void) | undefined;
  #isInterrupted = false;

  constructor(settings: StockSettings) {
    this.#settings = settings;
  }

  /** Throws for a bad key or record. */
  stock(): Promise<Stock> {
    this.#loading ??= import("./stock.js")
      .then(({ Stock }) => {
        this.loaded = new Stock(this.#settings);
        if (this.#isInterrupted) this.loaded.packages.interrupt();
        return this.loaded;
      })
      .catch((error: unknown) => {
        this.#loading = undefined;
        throw error;
      });
    return this.#loading;
  }

  /** Runs the host's start, whose first transaction takes the packages from `restore`. Commands wait for its end. */
  async start(deploy: (restore: () => Promise<Offer[]>) => Promise<void>): Promise<void> {
    const { data, lockfile, trustedKeys, mode } = this.#settings;
    this.#isInterrupted = false;
    const run = async (): Promise<void> => {
      const hasStock = data !== undefined && ["packages.json", "store"].some((name) => existsSync(join(data, name)));
      if (hasStock || lockfile || trustedKeys) await this.stock();
      if (mode !== "survey") this.loaded?.keeper.start();
      this.loaded?.packages.resume();
      await deploy(async () => (await this.loaded?.packages.restore()) ?? []);
      await this.loaded?.packages.start();
      this.loaded?.keeper.sweepSoon();
    };
    const started = Promise.resolve().then(run);
    if (data !== undefined && mode === "run") this.#listen(data, started);
    await started.catch((error: unknown) => {
      this.#close();
      throw error;
    });
  }

  interrupt(): void {
    this.#isInterrupted = true;
    this.loaded?.packages.interrupt();
  }

  async settled(): Promise<void> {
    await this.loaded?.packages.settled();
    await this.loaded?.keeper.settled();
  }

  async stop(): Promise<void> {
    this.interrupt();
    await this.settled();
    await this.loaded?.keeper.stop();
    this.#close();
  }

  #listen(data: string, started: Promise<void>): void {
    try {
      this.#closeMailbox ??= openMailbox(data, async (request, options) => {
        await started;
        const [{ carryOut }, { packages }] = await Promise.all([import("./packages/requests.js"), this.stock()]);
        return carryOut(packages, request, options);
      });
    } catch (error) {
      // Where nothing can be written, no command can change anything either.
      if (!/^(EROFS|EACCES|EPERM|EEXIST|ENOTDIR)$/.test(String((error as { code?: unknown }).code)))
        this.#settings.target.warn(`commands such as add will take this host for stopped: ${messageOf(error)}`);
    }
  }

  #close(): void {
    this.#closeMailbox?.();
    this.#closeMailbox = undefined;
  }
}
