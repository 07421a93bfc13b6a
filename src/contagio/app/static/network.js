import { resume, watchFiles, watchForms } from "./shared.js";

watchFiles();
watchForms();
resume();
