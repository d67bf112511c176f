//! Joins the scripts, the styles and a model into one file.

use serde_json::Value;

const STYLES: [&str; 2] =
    [include_str!("assets/uplot/uPlot.min.css"), include_str!("assets/page.css")];

/// The scripts of both pages. Each uses only those before it.
const SCRIPTS: [&str; 12] = [
    concat!("/* uPlot\n\n", include_str!("assets/uplot/LICENSE"), "*/"),
    include_str!("assets/uplot/uPlot.iife.min.js"),
    include_str!("assets/model.js"),
    include_str!("assets/drawing.js"),
    include_str!("assets/figures.js"),
    include_str!("assets/card.js"),
    include_str!("assets/views/overview.js"),
    include_str!("assets/views/place.js"),
    include_str!("assets/views/matrix.js"),
    include_str!("assets/views/link.js"),
    include_str!("assets/views/frames.js"),
    include_str!("assets/page.js"),
];

/// The page of a model. It may load nothing at all.
pub fn report(model: &Value) -> String {
    // With no `<` in it, no text of a user's can end the element.
    let json = model.to_string().replace('<', "\\u003c");
    let data = format!("<script id=\"model\" type=\"application/json\">{json}</script>");
    assemble("'none'", &data, include_str!("assets/report.js"))
}

/// A page whose `script` fetches its models from its own server.
pub fn served(script: &str) -> String {
    assemble("'self'", "", script)
}

fn assemble(may_connect: &str, data: &str, main: &str) -> String {
    let element = |script: &str| format!("<script>\n{script}</script>\n");
    format!(
        include_str!("assets/page.html"),
        may_connect = may_connect,
        styles = STYLES.join("\n"),
        data = data,
        scripts = SCRIPTS.into_iter().chain([main]).map(element).collect::<String>(),
    )
}
