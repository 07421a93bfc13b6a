import { watchFiles, watchForms } from "./shared.js";

watchFiles();
watchForms();
