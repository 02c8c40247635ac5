// The list of queues, and the keyboard.

import { AttentionQueue } from "./attention.js";
import { $, act, ask, click, count, dialog, fill, h, isBusy, marker, note, say, shown } from "./page.js";
import { QuestionQueue } from "./question.js";

let overview, sections, queue, lastSaved;
const left = (section) => section.total - section.marked;

async function refresh() {
  overview = await ask("overview");
  sections = [
    ...overview.questions,
    { id: "attention", title: "Needs attention", lesson: "Submissions", ...overview.attention },
  ];
  $("#unit").textContent = overview.unit;
}

function drawContents() {
  const rows = sections.map((section, index) => [
    section.lesson !== sections[index - 1]?.lesson && h("h3", {}, section.lesson),
    h(
      `button.section${left(section) ? "" : ".done"}`,
      { ariaCurrent: section.id === queue?.id, ...click(() => visit(section.id)) },
      h(
        "span",
        {},
        section.title.replace(/^Question \d+: (.)/, (_, first) => first.toUpperCase()),
      ),
      h("b", {}, left(section) ? String(left(section)) : "✓"),
      h("progress", { max: section.total || 1, value: section.total ? section.marked : 1 }),
    ),
  ]);
  fill($("#contents"), rows);
}

/** What a queue may ask of the page around it. */
const frame = {
  progress(entries) {
    const section = sections.find(({ id }) => id === queue.id);
    const size = (some) => some.reduce((sum, entry) => sum + entry.members.length, 0);
    Object.assign(section, { total: size(entries), marked: size(entries.filter((it) => it.status === "marked")) });
    $("#progress").textContent = `${section.marked} of ${section.total} done`;
    drawContents();
  },
  saved(member) {
    lastSaved = [queue.id, member];
  },
  /** Between two questions the page waits for Enter, so that no key meant for one rubric falls on another. */
  async finished(...more) {
    await refresh();
    drawContents();
    const here = sections.findIndex(({ id }) => id === queue.id);
    const next = [...sections.slice(here + 1), ...sections.slice(0, here)].find(left);
    const waiting = left(sections[here]);
    const commands = `gradschool feedback ${overview.unit}\ngradschool export ${overview.unit} --out marks.csv`;
    frame.onward = next ? () => visit(next.id) : () => visit(queue.id);
    fill($("#side"));
    fill(
      $("#main"),
      h(
        "section.finished",
        {},
        h("h2", {}, waiting ? `${waiting} left here` : next ? "✓ All done here" : "✓ Everything is marked"),
        more,
        next && h("button.primary", click(frame.onward), h("kbd", {}, "Enter"), ` ${next.title}: ${left(next)} to go`),
        !next && !waiting && [h("p", {}, "Now write the feedback and export the marks."), h("pre", {}, commands)],
      ),
    );
  },
};

async function visit(id, member) {
  const section = sections.find((it) => it.id === id);
  const opened = id === "attention" ? new AttentionQueue(frame) : new QuestionQueue(frame, id);
  await opened.load();
  queue = opened;
  history.replaceState(null, "", `#${id}`);
  $("#title").textContent = section.title;
  document.title = `${section.title} · ${overview.unit}`;
  say("");
  await queue.start(member);
}

async function toggleNames() {
  shown.names = !shown.names;
  $("#names").ariaPressed = shown.names;
  $("#names span").textContent = shown.names ? "Hide names" : "Show names";
  await queue.reopen();
}

function neighbour(step) {
  const index = sections.findIndex(({ id }) => id === queue.id) + step;
  return visit(sections.at(index % sections.length).id);
}

const help = () => dialog($("#help").content.cloneNode(true));

function actionOf(event) {
  const name = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (event.target.matches("input, textarea")) {
    if (name === "Escape") return () => $("#main").focus();
    return name === "Enter" && !event.shiftKey ? () => queue.confirm() : queue.keyInBox?.(name, event.target);
  }
  if (name === "Enter" && event.target.matches("button:focus-visible, a, summary:focus-visible")) return null;
  const step = { ArrowLeft: -1, ArrowRight: 1 }[name];
  if (step) return () => (event.shiftKey ? neighbour(step) : queue.step(step));
  const general = {
    "?": help,
    n: toggleNames,
    b: () => (lastSaved ? visit(...lastSaved) : say("You have saved nothing yet.")),
    s: () => ((shown.source = !shown.source), queue.reopen()),
    Enter: () => (queue.isOpen ? queue.confirm() : frame.onward()),
  };
  // Digits go by the key's place, since Shift changes the character, and some layouts need it for every digit.
  const digit = event.code.match(/^Digit(\d)$/)?.[1];
  return general[name] ?? (queue.isOpen && queue.key(digit ?? name, event.shiftKey));
}

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || $("#dialog").open || !queue) return;
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  const isArrow = event.key.startsWith("Arrow");
  if (event.repeat && !isArrow) return;
  if (!isBusy()) act(action);
  else if (!isArrow) say("A key came before the page was ready, and was ignored. Check the ticks.", "error");
});
// The hold on an open answer lapses soon after its page has gone, however that came about.
setInterval(() => queue?.answer && ask("stay", { marker }).catch(() => {}), 5000);
window.addEventListener("pagehide", () => ask("leave", { marker }).catch(() => {}));
Object.assign($("#names"), click(toggleNames));
Object.assign($("#show-help"), click(help));

await act(async () => {
  await refresh();
  const wanted = sections.find(({ id }) => `#${id}` === location.hash);
  await visit((wanted ?? sections.find(left) ?? sections[0]).id);
  say(
    `${count(
      overview.questions.reduce((sum, it) => sum + left(it), 0),
      "answer",
    )} to mark. Press ? to see the keys.`,
  );
});
fill($("#notices"), (await ask("notices")).notices.map(note));
$("#notices").dataset.loaded = true;
