//! The manual's tables of keys, as descriptions.

/// Each page that has such a table, with the PHY that it is about if that is one alone.
const PAGES: &[(&str, &str)] = &[
    (include_str!("../../../docs/config.md"), ""),
    (include_str!("../../../docs/edmg.md"), "phy = \"edmg\""),
    (include_str!("../../../docs/radios.md"), ""),
    (include_str!("../../../docs/turns.md"), ""),
];

/// A row of a table whose columns are keys, default and meaning.
pub(super) struct Row {
    /// The full names of its keys.
    keys: Vec<String>,
    text: String,
}

/// The rows of all pages. A table is about the `[sections]` in its head, or else in its chapter's.
pub(super) fn rows() -> Vec<Row> {
    let mut rows = Vec::new();
    for &(page, whole) in PAGES {
        let (mut chapter, mut table, mut case) = (Vec::new(), Vec::new(), whole);
        for line in page.lines() {
            if line.starts_with("##") {
                case = quoted(line).find(|code| code.contains('=')).unwrap_or(whole);
                chapter = if line.starts_with("## ") { sections(line) } else { chapter };
            }
            match line.split('|').map(str::trim).collect::<Vec<_>>()[..] {
                ["", head, "Default", _, ""] => {
                    table = Some(sections(head))
                        .filter(|own| !own.is_empty())
                        .unwrap_or(chapter.clone());
                }
                ["", names, default, meaning, ""] => {
                    let keys = table
                        .iter()
                        .flat_map(|at| quoted(names).map(move |key| format!("{at}.{key}")));
                    rows.push(Row { keys: keys.collect(), text: sentence(case, default, meaning) });
                }
                _ => table.clear(),
            }
        }
    }
    rows
}

/// The rows of `key`; or else that of its section, if that names it.
pub(super) fn description(rows: &[Row], key: &str) -> Option<String> {
    let texts = |key: &str| {
        let own = rows.iter().filter(|row| row.keys.iter().any(|known| known == key));
        Some(own.map(|row| &*row.text).collect::<Vec<_>>().join("\n")).filter(|all| !all.is_empty())
    };
    let (section, name) = key.rsplit_once('.')?;
    texts(key).or_else(|| texts(section).filter(|text| quoted(text).any(|code| code == name)))
}

fn sentence(case: &str, default: &str, meaning: &str) -> String {
    let case = if case.is_empty() { String::new() } else { format!("With {case}: ") };
    let default = match default.strip_prefix("required") {
        Some(rest) => format!(" Required{rest}."),
        None if default.is_empty() => String::new(),
        None => format!(" Default: {default}."),
    };
    without_links(&format!("{case}{}.{default}", meaning.trim_end_matches('.')))
}

/// `text` with each `[words](target)` as its words.
fn without_links(text: &str) -> String {
    let unlinked = text.split_once("](").and_then(|(before, after)| {
        let ((lead, words), (_, rest)) = (before.rsplit_once('[')?, after.split_once(')')?);
        Some(format!("{lead}{words}{}", without_links(rest)))
    });
    unlinked.unwrap_or_else(|| text.to_owned())
}

/// What stands between backticks.
fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

fn sections(text: &str) -> Vec<&str> {
    quoted(text)
        .filter(|code| code.starts_with('['))
        .map(|code| code.trim_matches(['[', ']']))
        .collect()
}
