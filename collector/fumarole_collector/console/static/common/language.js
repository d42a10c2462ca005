// English is written in place, and looked up for Spanish.

import { spanish } from "./spanish.js";

function remembered() {
  try {
    return localStorage.getItem("language");
  } catch {
    return null; // a report opened from a file may have no storage
  }
}

export let language = remembered() ?? (navigator.language.startsWith("es") ? "es" : "en");
document.documentElement.lang = language;

export function switchLanguage() {
  language = document.documentElement.lang = language === "es" ? "en" : "es";
  try {
    localStorage.setItem("language", language);
  } catch {
    // The choice then lasts for this visit only.
  }
}

export function t(english, values = {}) {
  const text = (language === "es" && spanish[english]) || english;
  return text.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}
