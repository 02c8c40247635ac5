// Editing a question's rubric.

import { $, Conflict, act, count, dialog, h, isBusy, key, say, typedNumber } from "./page.js";

export async function editRubric(queue) {
  const { rubric, uses } = await queue.ask("queue");
  const [rows, problem] = [h("div#rows"), h("p.error#problem", { role: "alert" })];

  function addRow(item = { id: "", points: "", text: "" }) {
    const used = uses[item.id] ?? 0;
    const remove = () => (!used || confirm(`${count(used, "answer")} will lose this item. Remove it?`)) && row.remove();
    const row = h(
      "div.row",
      { item },
      h("input", { value: item.points, inputMode: "decimal", ariaLabel: "Points", placeholder: "Points" }),
      h("textarea", { value: item.text, ariaLabel: "Text", placeholder: "What earns these points" }),
      h("span.quiet", {}, `used by ${used}`),
      h("button.plain", { onclick: remove }, "Remove"),
    );
    rows.append(row);
    return row;
  }

  async function save() {
    const items = [...rows.children].map(({ item, children: [points, text] }) => ({
      id: item.id,
      points: typedNumber(points.value),
      text: text.value,
    }));
    try {
      const { changed } = await queue.ask("edit_rubric", { version: rubric.version, items });
      say(`The rubric is saved, and ${count(changed, "mark")} changed.`, "saved");
    } catch (error) {
      problem.textContent = error.message + (error instanceof Conflict ? " Close this, and open it again." : "");
      return;
    }
    $("#dialog").close();
    const { members } = queue.answer;
    await queue.load();
    await queue.start(members[0]);
  }

  const submit = () => isBusy() || act(save);
  rubric.items.forEach(addRow);
  rows.onkeydown = (event) => {
    if (event.key !== "Enter" || event.shiftKey || !event.target.matches("input, textarea")) return;
    event.preventDefault();
    submit();
  };
  dialog(
    h("h2", {}, "Edit the rubric"),
    h(
      "p.quiet",
      {},
      "New points change every mark that used the item. Negative points are a deduction. Students see the text of each item that they met.",
    ),
    rows,
    problem,
    h(
      "div.line",
      {},
      h("button.plain", { onclick: () => addRow().firstChild.focus() }, "+ Add an item"),
      h("button.primary", { onclick: submit }, key("Enter"), " Save"),
    ),
  );
  rows.querySelector("input").select();
}
