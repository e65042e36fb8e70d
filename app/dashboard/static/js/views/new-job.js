import { fieldsOf } from "../api/schema.js";
import { validate } from "../api/specs.js";
import { link, page, pageHeader } from "../components/blocks.js";
import { field } from "../forms/fields.js";
import { specForm } from "../forms/spec.js";
import { submissionForm } from "../forms/submission.js";
import { h } from "../lib/dom.js";

export async function newJobView({ query }) {
  const form = await specForm(query);
  const origin = query.clone ?? query.continue;
  const relation = query.clone ? "A copy of job " : "It starts from the result of job ";
  return page(
    pageHeader({
      heading: "New job",
      back: ["Jobs", "#/jobs"],
      below: origin && h("span", relation, link(origin, `#/jobs/${origin}`)),
    }),
    submissionForm({
      cards: form.cards,
      drafts: [form.draft],
      intro: [form.gist, field(form.draft, "name", fieldsOf("JobSpec").name)],
      label: "Run job",
      describe: () => ({ path: "/v1/jobs", body: form.spec(), upload: form.upload() }),
      check: validate,
    }),
  );
}
