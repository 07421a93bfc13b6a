import { watchForms } from "./shared.js";

watchForms();
