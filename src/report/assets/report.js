// The report: one model, which is part of the file.
"use strict";

const page = new Page();
page.draw(JSON.parse(document.getElementById("model").textContent));
