import { watchHealth } from "./shell/health.js";
import { startRouter } from "./shell/router.js";
import { setUpSignOut } from "./shell/sign-in.js";
import { setUpTheme } from "./shell/theme.js";
import { compareView } from "./views/compare.js";
import { datasetView } from "./views/dataset.js";
import { datasetsView } from "./views/datasets.js";
import { jobView } from "./views/job.js";
import { jobsView } from "./views/jobs.js";
import { newJobView } from "./views/new-job.js";
import { newStudyView } from "./views/new-study.js";
import { predictView } from "./views/predict.js";
import { studiesView } from "./views/studies.js";
import { studyView } from "./views/study.js";

setUpTheme();
setUpSignOut();
watchHealth();
document.querySelector("#skip").onclick = () => document.querySelector("main").focus();
// A file that misses the drop zone would otherwise replace the page.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => {
    const isStray = event.dataTransfer.types.includes("Files") && event.target.type !== "file";
    if (isStray) event.preventDefault();
  });
}
startRouter({
  "/jobs": jobsView,
  "/jobs/new": newJobView,
  "/jobs/compare": compareView,
  "/jobs/:id": jobView,
  "/jobs/:id/predict": predictView,
  "/studies": studiesView,
  "/studies/new": newStudyView,
  "/studies/:id": studyView,
  "/datasets": datasetsView,
  "/datasets/:id": datasetView,
});
