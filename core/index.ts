export { type ComponentOptions, component, type Injection, type InjectOptions, inject } from "./components/declare.js";
export { BundleError, type ErrorDetails, type Location, messageOf } from "./errors/bundle-error.js";
export type {
  Extension,
  ExtensionElement,
  ExtensionPoint,
  Extensions,
  ExtensionTracker,
  ExtensionTrackerOptions,
} from "./extensions/types.js";
export type { Command, CommandCall, CommandOption } from "./host/command.js";
export { createHost } from "./host/create-host.js";
export type { Host, HostOptions } from "./host/types.js";
export { byReference } from "./isolation/by-reference.js";
export type { Remote } from "./isolation/remote.js";
export type { BundleHistory, BundleStats, CallStats, LogLine, Monitor } from "./lifecycle/monitor-types.js";
export type {
  AddedPackage,
  AddOptions,
  PackageChange,
  PackageInfo,
  PackageOptions,
  Packages,
  PackageUpdate,
} from "./lifecycle/package-types.js";
export { BaseActivator } from "./lifecycle/start-stop/activator.js";
export type {
  Activator,
  Bundle,
  BundleCondition,
  BundleContext,
  BundleDefinition,
  BundleEvent,
  BundleState,
  Framework,
  Logger,
  Refusal,
  SandboxContext,
} from "./lifecycle/types.js";
export type { Descriptor } from "./manifest/descriptor.js";
export type { FindOverrides } from "./manifest/resources.js";
export type { Strings } from "./manifest/translations.js";
export type { Config, JsonSchema, Library, Permission, Permissions, Requirement } from "./manifest/types.js";
export { type Filter, type Properties, parseFilter } from "./services/filter.js";
export { type Hook, type HookCalls, type HookOptions, type Hooks, hook } from "./services/hook-types.js";
export {
  type BundleIdentity,
  type ServiceEvent,
  type ServiceFactory,
  type ServiceInstance,
  type ServiceReference,
  type ServiceRegistration,
  type Services,
  type ServiceTracker,
  type ServiceTrackerOptions,
  type Token,
  token,
} from "./services/types.js";
