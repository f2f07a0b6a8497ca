// Chooses the operator's logo. It is made small here, and the meter checks and re-encodes it.
import { button, h } from "./dom.js";
import { t } from "./words.js";

const WIDTH = 600, HEIGHT = 240;
const MOST_CHARACTERS = 200_000;

async function smallPicture(file) {
  if (!["image/png", "image/jpeg"].includes(file.type)) throw new TypeError(file.type);
  const bitmap = await createImageBitmap(file);
  const scale = Math.min(1, WIDTH / bitmap.width, HEIGHT / bitmap.height);
  const canvas = h("canvas", { width: Math.ceil(bitmap.width * scale), height: Math.ceil(bitmap.height * scale) });
  const pen = canvas.getContext("2d");
  pen.fillStyle = "white";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.imageSmoothingQuality = "high";
  pen.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  const png = canvas.toDataURL("image/png");
  return png.length < MOST_CHARACTERS ? png : canvas.toDataURL("image/jpeg", 0.85);
}

/** Hides `input`, which goes on holding the logo as text, and returns what stands in for it. */
export function logoPicker(input) {
  const preview = h("img", { alt: "", height: 48 });
  const problem = h("span", { class: "problem", role: "alert" });
  const remove = button(t("Remove"), () => set(""));
  const chooser = h("input", { type: "file", accept: "image/png,image/jpeg", onchange: choose });

  function show() {
    preview.style.display = remove.style.display = input.value ? "" : "none";
    if (input.value) preview.src = `data:image/png;base64,${input.value.split(",").pop()}`;
  }
  function set(value) {
    input.value = value;
    chooser.value = problem.textContent = "";
    show();
    for (const kind of ["input", "change"]) input.dispatchEvent(new Event(kind, { bubbles: true }));
  }
  async function choose() {
    try {
      if (chooser.files.length) set(await smallPicture(chooser.files[0]));
    } catch {
      problem.textContent = t("The logo is not a whole PNG or JPEG picture. Save it again as one of these.");
    }
  }

  input.type = "hidden";
  show();
  return h("span", { class: "stack" }, chooser, h("span", {}, preview, " ", remove), problem);
}
