const { configs } = require("@eslint/js");
const globals = require("globals");

module.exports = [
  configs.recommended,
  // The report's scripts share one scope, so a top-level name may be used only by the next file.
  {
    files: ["**/*.js"],
    languageOptions: { sourceType: "script", globals: globals.browser },
    rules: { "no-unused-vars": ["error", { vars: "local" }] },
  },
];
