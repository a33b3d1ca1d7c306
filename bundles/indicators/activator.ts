import type { Activator } from "bundlehost";
import { ItemType } from "bundlehost.items";

const dataElements = { to: "DataElement", many: true } as const;

const indicator: ItemType = {
  name: "Indicator",
  description: "A figure that is worked out from data elements and reported again and again, such as a rate.",
  fields: {
    rationale: { type: "richText", help: "Why it is worth reporting." },
    benchmark: { type: "richText", help: "The level against which it is judged." },
    computation_description: { type: "richText", help: "How it is worked out, in words." },
    computation: { type: "richText", help: "How it is worked out, as a formula." },
    numerator_description: { type: "richText", help: "What is counted." },
    numerators: { ...dataElements, reverse: "numeratorOf", help: "The data elements behind the numerator." },
    denominator_description: { type: "richText", help: "What the count is divided by." },
    denominators: { ...dataElements, reverse: "denominatorOf", help: "The data elements behind the denominator." },
    disaggregation_description: { type: "richText", help: "The groups for which it is reported separately." },
    disaggregators: {
      ...dataElements,
      reverse: "disaggregatorOf",
      help: "The data elements that define those groups.",
    },
  },
  fieldsets: {
    Purpose: ["rationale", "benchmark"],
    Computation: [
      "computation_description",
      "computation",
      "numerator_description",
      "numerators",
      "denominator_description",
      "denominators",
    ],
    Disaggregation: ["disaggregation_description", "disaggregators"],
  },
  download: ["numerators", "denominators", "disaggregators"],
};

export default {
  start: ({ services }) => services.register(ItemType, indicator, { name: indicator.name }),
} satisfies Activator;
