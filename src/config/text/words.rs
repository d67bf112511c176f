//! Lists of words in messages, and the nearest to a misspelt one.

/// `a, b or c`.
pub(crate) fn either<T: ToString>(words: impl IntoIterator<Item = T>) -> String {
    let words: Vec<String> = words.into_iter().map(|word| word.to_string()).collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => words.concat(),
    }
}

/// The cure for a `word` that is none of the `known` ones: the nearest, or else all of them.
pub(crate) fn suggest(word: &str, known: &[&str]) -> String {
    let word = word.to_lowercase();
    let likeness = |other: &str| {
        let part =
            word.len().min(other.len()) > 2 && (word.contains(other) || other.contains(&word));
        strsim::normalized_damerau_levenshtein(&word, other).max(if part { 0.6 } else { 0.0 })
    };
    let scored = known.iter().rev().map(|other| (likeness(other), other));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((likeness, nearest)) if likeness > 0.55 => format!("did you mean `{nearest}`?"),
        _ => format!("use {}", either(known)),
    }
}

#[cfg(test)]
mod tests {
    use super::suggest;

    #[test]
    fn suggests_a_near_word_or_lists_all() {
        let known = ["phy", "bandwidth", "snr"];
        assert_eq!(suggest("bandwith", &known), "did you mean `bandwidth`?");
        assert_eq!(suggest("SNR_dB", &known), "did you mean `snr`?");
        assert_eq!(suggest("pyh", &known), "did you mean `phy`?");
        assert_eq!(suggest("colour", &known), "use phy, bandwidth or snr");
    }
}
