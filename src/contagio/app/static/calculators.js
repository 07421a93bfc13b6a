import { resume, watchForms } from "./shared.js";

watchForms();
resume();
