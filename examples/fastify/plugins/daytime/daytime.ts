import { component, inject } from "bundlehost";
import { Daytime } from "./api.js";

@component({ provides: Daytime })
export class ByClock implements Daytime {
  constructor(@inject("clock") private readonly clock: { now(): Date }) {}

  name(): string {
    const hour = this.clock.now().getHours();
    return hour < 12 ? "morning" : hour < 18 ? "afternoon" : "evening";
  }
}
