import { createHost, parseFilter } from "bundlehost";
import { contend, nanoseconds, range } from "../measure.js";

const entries = range(10_000).map((n) => ({ service: { one: 1 }, properties: { key: `k${n}`, group: n % 10 } }));
const filters = range(1000).map((n) => `(key=k${(n * 7919) % 10_000})`);

const measure = (best, count) =>
  nanoseconds((steps) => {
    let sum = 0;
    for (let step = 0; step < steps; step++) sum += best(step % 1000).one;
    return sum;
  }, count);

await contend({
  bundlehost() {
    const { services } = createHost();
    for (const { service, properties } of entries) services.register("s", service, properties);
    return measure((n) => services.get("s", filters[n]), 100_000);
  },
  // The scan has its filters parsed in advance, and stops at the first match.
  scan() {
    const parsed = filters.map(parseFilter);
    return measure((n) => entries.find(({ properties }) => parsed[n].matches(properties)).service, 200);
  },
});
