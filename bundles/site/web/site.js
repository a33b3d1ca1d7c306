import { enhanceSuggestion, followChecks, guardUnsaved } from "./editing.js";
import { enhanceGrid } from "./grid.js";
import { enhancePicker } from "./picker.js";
import { enhanceRuleEditor } from "./rule-editor.js";

// On a slow line a page is in use before this runs. So each of these begins from what its controls hold by then,
// and the buttons that need one of them are not shown until the end of this file.
const enhancers = {
  ".picker": enhancePicker,
  ".grid": enhanceGrid,
  "[data-enter-guard]": (button) => button.remove(),
  "[data-suggest]": enhanceSuggestion,
  "[data-checks]": followChecks,
  ".code-editor": enhanceRuleEditor,
  "[data-unsaved]": guardUnsaved,
};

for (const [selector, enhance] of Object.entries(enhancers)) {
  for (const element of document.querySelectorAll(selector)) enhance(element);
}
document.documentElement.classList.add("scripted");
