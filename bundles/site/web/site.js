import { enhanceGrid, enhanceRichText, enhanceSuggestion, followChecks } from "./editing.js";
import { enhancePicker } from "./picker.js";
import { enhanceRuleEditor } from "./rule-editor.js";

const enhancers = {
  ".picker": enhancePicker,
  ".grid": enhanceGrid,
  "[data-rich]": enhanceRichText,
  "[data-suggest]": enhanceSuggestion,
  "[data-checks]": followChecks,
  ".code-editor": enhanceRuleEditor,
};

for (const [selector, enhance] of Object.entries(enhancers)) {
  for (const element of document.querySelectorAll(selector)) enhance(element);
}
