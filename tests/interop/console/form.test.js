import assert from "node:assert/strict";

import { pageTest, showcase, testkit } from "./harness.js";
import { eventually, PROBE, SHOW } from "./page.js";

async function chooseFile(ui, path, buffer) {
  const [chooser] = await Promise.all([ui.page.waitForEvent("filechooser"), ui.click(`Choose file: ${path}`)]);
  await chooser.setFiles({ name: "data.bin", mimeType: "application/octet-stream", buffer });
}

pageTest("every field of testkit's message is filled in, and comes back", async (ui) => {
  await ui.open(testkit, `${PROBE}/Echo`);
  await chooseFile(ui, "blob", Buffer.from([0, 255, 254, 10]));
  await ui.fill(
    ["text", "two\nlines, é 🦀"],
    ["flag", true],
    ["small", "-2147483648"],
    ["big", "9223372036854775807"],
    ["unsigned", "18446744073709551615"],
    ["ratio", "-inf"],
    ["color", { option: "COLOR_DARK_BLUE" }],
    ["maybe", "0"],
    "Add item: tags",
    "Add item: tags",
    "Add item: tags",
    ["tags[0]", "gone"],
    ["tags[1]", "a,b"],
    "Remove: tags[0]",
    "Add item: colors",
    ["colors[0]", { option: "COLOR_RED" }],
    "Add entry: labels",
    ["labels[0] key", "__proto__"],
    ["labels[0]", "v"],
    "Set: owner",
    "Set: owner.manager",
    ["owner.manager.name", "Grace"],
    "Add item: owners",
    ["owners[0].name", "Ada"],
    ["choice", { option: "by_name" }],
    ["by_name", "replaced"],
    ["choice", { option: "by_id" }],
    ["at", "2030-01-31 10:00:00.000000001+0100"],
    ["wait", "1m30.5s"],
    ["mask", "by_name, owner.name"],
    ["extra", '{"a": [1, null]}'],
    ["any", '{"@type": "type.googleapis.com/testkit.v1.Tick", "n": 9007199254740993}'],
    ["toggle", { option: "false" }],
    ["renamed", "other"],
  );
  await ui.send();
  assert.deepEqual(await ui.reply(), {
    text: "two\nlines, é 🦀",
    flag: true,
    small: -2147483648,
    big: "9223372036854775807",
    unsigned: "18446744073709551615",
    ratio: "-Infinity",
    blob: "AP/+Cg==",
    color: "COLOR_DARK_BLUE",
    maybe: 0,
    tags: ["a,b", ""],
    colors: ["COLOR_RED"],
    labels: { ["__proto__"]: "v" },
    owner: { manager: { name: "Grace" } },
    owners: [{ name: "Ada" }],
    byId: 0,
    at: "2030-01-31T09:00:00.000000001Z",
    wait: "90.500s",
    mask: "byName,owner.name",
    extra: { a: [1, null] },
    any: { "@type": "type.googleapis.com/testkit.v1.Tick", n: "9007199254740993" },
    toggle: false,
    otherName: "other",
  });
});

pageTest("so is every other kind of field", async (ui) => {
  await ui.open(showcase, `${SHOW}/Echo`);
  await ui.fill(
    ["single", "1.5"],
    ["lowest", "-9223372036854775808"],
    ["fixed", "4294967295"],
    "Set empty: note",
    "Set empty: data",
    ["size", { option: "SIZE_UNSPECIFIED" }],
    "Add item: numbers",
    ["numbers[0]", "9007199254740993"],
    "Add item: switches",
    "Add item: switches",
    ["switches[1]", { option: "true" }],
    "Add entry: parts",
    ["parts[0] key", "-9007199254740993"],
    ["parts[0].name", "bolt"],
    "Add entry: sizes",
    ["sizes[0] key", { option: "true" }],
    ["sizes[0]", { option: "SIZE_HUGE" }],
    ["target", { option: "part" }],
    ["value", "null"],
    ["list", "[[]]"],
    ["wrapped", "0"],
    ["constructor", "c"],
  );
  await ui.send();
  const expected = {
    single: 1.5,
    lowest: "-9223372036854775808",
    fixed: 4294967295,
    note: "",
    data: "",
    size: "SIZE_UNSPECIFIED",
    numbers: ["9007199254740993"],
    switches: [false, true],
    parts: { "-9007199254740993": { name: "bolt" } },
    sizes: { true: "SIZE_HUGE" },
    part: {},
    value: null,
    list: [[]],
    wrapped: "0",
    constructor: "c",
  };
  assert.deepEqual(await ui.reply(), expected);

  await ui.click("Reset");
  await ui.setJson(expected);
  await ui.tab("Form");
  await ui.fill("Unset: note");
  await ui.send();
  delete expected.note;
  assert.deepEqual(await ui.reply(), expected);
});

pageTest("the JSON view and the form follow each other", async (ui) => {
  await ui.open(testkit, `${PROBE}/Echo`);
  await ui.setJson('{"big": 9007199254740993, "by_name": "x", "color": 1, "text": "say \\"12\\"", "owner": null}');
  await ui.tab("Form");
  const shown = await Promise.all(["big", "by_name", "color", "text"].map((path) => ui.field(path).inputValue()));
  assert.deepEqual(shown, ["9007199254740993", "x", "COLOR_RED", 'say "12"']);
  await ui.fill(["text", ""], ["small", "7"]);
  await ui.tab("JSON");
  const json = JSON.parse(await ui.field("Request JSON").inputValue());
  assert.deepEqual(json, { small: 7, big: "9007199254740993", color: "COLOR_RED", byName: "x" });

  for (const [text, problem] of [
    ['{"owners": [{"nme": 1}]}', /^owners\[0\]: Owner has no field "nme"$/],
    ['{"byName": "a", "byId": 1}', /only one of byName and byId/],
    ['{"tags": "a"}', /^tags: expected an array$/],
    ['{"small": 1.5}', /^small: Enter a whole number$/],
    ['{\n"small": }', /JSON/],
  ]) {
    await ui.field("Request JSON").fill(text);
    assert.match(await ui.problem("Request JSON"), problem);
  }
  await ui.click("Send");
  assert.equal(await ui.field("Request JSON").inputValue(), '{\n"small": }');
  assert.ok(!ui.requests.some((url) => url.endsWith("/Echo") && !url.includes("#")));
});

pageTest("a value that is not valid is named beside its field, and nothing is sent", async (ui) => {
  await ui.open(testkit, `${PROBE}/Echo`);
  await ui.fill("Add entry: labels", "Add entry: labels");
  for (const [path, text, problem] of [
    ["small", "2147483648", /from -2147483648 to 2147483647/],
    ["unsigned", "-1", /from 0 to 18446744073709551615/],
    ["ratio", "1,5", /Enter a number/],
    ["blob", "a", /base64/],
    ["at", "2030-02-30", /no such date/],
    ["at", "2030-01-31T09:00", /with its zone/],
    ["wait", "90", /Enter a duration/],
    ["extra", "[]", /JSON object/],
    ["any", '{"n": 1}', /@type/],
    ["labels[1] key", "", /Another entry has this key/],
  ]) {
    await ui.fill([path, text]);
    assert.match(await ui.problem(path), problem);
  }
  await ui.click("Send");
  await ui.field("small").and(ui.page.locator(":focus")).waitFor();
  assert.ok(!ui.requests.some((url) => url.endsWith("/Echo") && !url.includes("#")));

  await ui.click("Reset");
  await chooseFile(ui, "blob", Buffer.alloc(4 << 20));
  await ui.page.getByText("data.bin has 4,194,304 bytes, and one message holds at most 3,145,728 bytes").waitFor();
  const file = Buffer.from(Array.from({ length: 100_000 }, (_, index) => index % 251));
  await chooseFile(ui, "blob", file);
  await eventually(async () => assert.equal(await ui.field("blob").inputValue(), "100.0 kB of data"));
  await ui.send();
  assert.equal((await ui.reply()).blob, file.toString("base64"));
});

pageTest("the server's violations appear beside their fields, until those change", async (ui) => {
  await ui.open(showcase, `${SHOW}/Refuse`);
  assert.equal(await ui.field("main_part.name").getAttribute("aria-required"), "true");
  const blame = ["mainPart.name", "spares[1].name", 'by_shelf["a.b]"].name', "delivery", "no_such.field"];
  await ui.setJson({ blame, mainPart: {}, spares: [{}, {}], byShelf: { first: {}, "a.b]": {} } });
  await ui.tab("Form");
  await ui.send("invalid_argument");
  const paths = [
    "main_part.name",
    "spares[0].name",
    "spares[1].name",
    "by_shelf[0].name",
    "by_shelf[1].name",
    "delivery",
  ];
  const marked = async () =>
    Promise.all(paths.map(async (path) => (await ui.problem(path)).endsWith("is <i>wrong</i>")));
  assert.deepEqual(await marked(), [true, false, true, false, true, true]);
  await ui.page.locator(".request").getByText("no_such.field: is <i>wrong</i>").waitFor();
  await ui.fill(["main_part.name", "bolt"]);
  assert.deepEqual(await marked(), [false, false, true, false, true, true]);
});
