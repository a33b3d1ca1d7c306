import { token } from "bundlehost";

export interface Daytime {
  name(): string;
}

export const Daytime = token<Daytime>("daytime");
