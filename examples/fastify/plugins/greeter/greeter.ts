import { component, inject, type Logger } from "bundlehost";
import { Daytime } from "example.daytime";

@component({ provides: "greeter" })
export class Greeter {
  constructor(
    @inject(Daytime) private readonly daytime: Daytime,
    @inject.config private readonly config: { greeting: string },
    @inject.log private readonly log: Logger,
  ) {}

  greet(who: string): string {
    this.log.info({ who }, "greeting");
    return `${this.config.greeting} ${this.daytime.name()}, ${who}\n`;
  }
}
