import type { Activator, Command } from "bundlehost";
import { validateCommand } from "./command.js";
import { Engine } from "./engine.js";
import { Validation } from "./validation.js";

export default {
  start(context) {
    const engine = new Engine(context);
    context.services.register(Validation, engine);
    context.services.register<Command>("command.validate", validateCommand(context.services, engine));
  },
} satisfies Activator;
