import type { Activator } from "bundlehost";
import { ItemType } from "bundlehost.items";
import { TYPES } from "./types.js";

export default {
  start({ services }) {
    for (const type of TYPES) services.register(ItemType, type, { name: type.name });
  },
} satisfies Activator;
