import type { Logger } from "bundlehost";
import type { WebSocket } from "ws";
import type { Socket, WebSocketRoute } from "./api.js";
import type { RouteTable } from "./route-table.js";

/** With this many messages or bytes waiting for the route, the connection is not read, and the client has to wait. */
const WAITING_MESSAGES = 1000;
const WAITING_BYTES = 2 ** 20;

const GOING_AWAY = 1001;
const POLICY_VIOLATION = 1008;
const INTERNAL_ERROR = 1011;

interface Settings extends Pick<Socket<object>, "url" | "clientAddress" | "state"> {
  readonly routes: RouteTable<WebSocketRoute<object>>;
  readonly log: Logger;
  readonly key: string;
  readonly prefix: string;
  readonly bundle: string | undefined;
  readonly backlogLimit: number;
  readonly pingInterval: number;
}

type Event =
  | { readonly type: "open" }
  | { readonly type: "message"; readonly data: Buffer; readonly isBinary: boolean }
  | { readonly type: "close"; readonly code: number; readonly reason: string };

/**
 * One WebSocket connection. It knows its route only by key, and gives each event to the revision that runs at that
 * moment, one after the other.
 */
export class Session {
  readonly key: string;
  readonly prefix: string;
  readonly socket: Socket<object>;
  /** The connection is closed, and the route has heard all that it will. */
  readonly ended: Promise<void>;
  readonly #webSocket: WebSocket;
  readonly #settings: Settings;
  readonly #events: Event[] = [];
  #end = (): void => {};
  #waitingBytes = 0;
  #isDelivering = false;
  #hasOpened = false;
  #takesMessages = true;
  #isAbandoned = false;
  #isStopping = false;
  #hasAnswered = true;

  constructor(webSocket: WebSocket, settings: Settings) {
    this.#webSocket = webSocket;
    this.#settings = settings;
    this.key = settings.key;
    this.prefix = settings.prefix;
    this.socket = {
      url: settings.url,
      clientAddress: settings.clientAddress,
      protocol: webSocket.protocol,
      state: settings.state,
      send: (data) => this.#send(data),
      close: (code = 1000, reason = "") => this.#close(code, reason),
    };
    this.ended = new Promise((resolve) => {
      this.#end = resolve;
    });

    const pings = setInterval(() => this.#ping(), settings.pingInterval);
    webSocket.on("pong", () => {
      this.#hasAnswered = true;
    });
    webSocket.on("message", (data: Buffer, isBinary) => {
      this.#hasAnswered = true;
      if (this.#takesMessages) this.#add({ type: "message", data, isBinary });
    });
    webSocket.on("error", (error) => {
      const isTooLarge = error.message === "Max payload size exceeded";
      this.#warn(isTooLarge ? "a message is larger than the route's messageLimit" : error.message);
    });
    webSocket.on("close", (code, reason) => {
      clearInterval(pings);
      this.#add({ type: "close", code, reason: reason.toString() });
    });
    this.#add({ type: "open" });
  }

  /** The route has been told of it, and it can be sent to. */
  get isOpen(): boolean {
    return this.#hasOpened && this.#webSocket.readyState === this.#webSocket.OPEN;
  }

  /** The route has gone for good. */
  abandon(): void {
    this.#isAbandoned = true;
    this.#close(GOING_AWAY, "the route has gone");
  }

  /** The server stops. */
  goAway(): Promise<void> {
    this.#isStopping = true;
    this.#webSocket.close(GOING_AWAY, "the server is stopping");
    return this.ended;
  }

  cut(): void {
    this.#isAbandoned = true;
    this.#webSocket.terminate();
    this.#end();
  }

  #send(data: string | Uint8Array): boolean {
    if (typeof data !== "string" && !ArrayBuffer.isView(data))
      throw new TypeError("a WebSocket sends a string or bytes: use JSON.stringify for other values");
    const webSocket = this.#webSocket;
    if (webSocket.readyState !== webSocket.OPEN) return false;
    if (webSocket.bufferedAmount > this.#settings.backlogLimit) {
      this.#warn(`the client is behind by more than the route's backlogLimit, ${this.#settings.backlogLimit} bytes`);
      this.#close(POLICY_VIOLATION, "the client reads too slowly");
      return false;
    }
    webSocket.send(data);
    return true;
  }

  #close(code: number, reason: string): void {
    this.#webSocket.close(code, reason);
    this.#takesMessages = false;
    this.#webSocket.resume();
  }

  #ping(): void {
    // While the connection is not read, its answer cannot arrive.
    if (!this.#hasAnswered && !this.#webSocket.isPaused) this.#webSocket.terminate();
    this.#hasAnswered = this.#webSocket.isPaused;
    this.#webSocket.ping();
  }

  #add(event: Event): void {
    this.#events.push(event);
    if (event.type === "message") this.#waitingBytes += event.data.length;
    if (this.#events.length > WAITING_MESSAGES || this.#waitingBytes > WAITING_BYTES) this.#webSocket.pause();
    if (!this.#isDelivering) void this.#deliverAll();
  }

  async #deliverAll(): Promise<void> {
    this.#isDelivering = true;
    for (let event = this.#events.shift(); event; event = this.#events.shift()) {
      try {
        await this.#deliver(event);
      } catch (error) {
        const { log, bundle } = this.#settings;
        log.error({ err: error, route: bundle }, `The ${event.type} of the WebSocket ${this.prefix || "/"} failed`);
        if (event.type === "open") this.#close(INTERNAL_ERROR, "internal server error");
      }
      if (event.type === "message") this.#waitingBytes -= event.data.length;
      if (event.type === "close") this.#end();
    }
    this.#isDelivering = false;
    if (!this.#webSocket.isPaused) return;
    this.#hasAnswered = true;
    this.#webSocket.resume();
  }

  async #deliver(event: Event): Promise<void> {
    const { routes } = this.#settings;
    while (!this.#isAbandoned && (this.#takesMessages || event.type !== "message")) {
      // A route that stops with the server does not come back before the server has stopped.
      const route = this.#isStopping ? routes.present(this.key) : await routes.successor(this.key);
      if (!route) return this.abandon();
      if (await routes.call(route, (each) => this.#tell(each, event))) return;
    }
  }

  #tell(route: WebSocketRoute<object>, event: Event): unknown {
    this.#hasOpened = true;
    if (event.type === "open") return route.open?.(this.socket);
    if (event.type === "close") return route.close?.(this.socket, event.code, event.reason);
    return route.message?.(this.socket, event.isBinary ? event.data : event.data.toString());
  }

  #warn(reason: string): void {
    const { log, clientAddress } = this.#settings;
    log.warn(`The WebSocket ${this.prefix || "/"} of ${clientAddress} is closed: ${reason}`);
  }
}
