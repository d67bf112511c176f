//! CSV as oscilloscopes, spreadsheets and people save it.

use pilotwave::Complex;

use super::specimens::{self, csv};
use super::{Contents, Folder, assert_refused, real, utf16};

fn read(text: impl AsRef<[u8]>, flags: &str) -> pilotwave::Result<Contents> {
    Folder::new().read("scope.csv", text, flags)
}

/// The specimen under another `header`, with each row made anew from its number and its cells.
fn rebuilt(header: &str, row: impl Fn(usize, [&str; 3]) -> String) -> String {
    let cells = |line| Vec::from_iter(str::split(line, ',')).try_into().unwrap();
    let clean = csv();
    let rows = clean.lines().skip(3).enumerate().map(|(n, line)| row(n, cells(line)) + "\n");
    header.to_owned() + &rows.collect::<String>()
}

fn ordinary_forms() -> Vec<(&'static str, Vec<u8>)> {
    let clean = csv();
    let (semicolons, tabs) = (clean.replace(',', ";"), clean.replace(',', "\t"));
    let micros =
        rebuilt("Time (\u{b5}s),I,Q\n", |n, [_, i, q]| format!("{},{i},{q}", n as f64 / 20.0));
    let texts = [
        ("crlf", clean.replace('\n', "\r\n")),
        ("cr", clean.replace('\n', "\r")),
        ("byte order mark", format!("\u{feff}{clean}")),
        ("no last newline", clean.trim_end().into()),
        ("empty rows", clean.replace('\n', "\n\n,,\n")),
        ("trailing commas", clean.replace('\n', ",,\n")),
        ("padding", clean.replace(',', " ,\u{a0}")),
        ("spaces", clean.replace(',', "   ")),
        ("pipes", clean.replace(',', "|")),
        ("decimal commas", format!("sep=;\n{}", semicolons.replace('.', ","))),
        ("tabs and decimal commas", tabs.replace('.', ",")),
        ("minus signs", clean.replace('-', "\u{2212}")),
        ("titles", format!("Run 7, 2024-01-31\n2024,,\n\"Lab \"\"B\"\", west\"\n{clean}")),
        ("comments", format!("# saved\n{}# end\n", clean.replace("Time", "# time"))),
        (
            "quotes",
            rebuilt("\"t\",\"re\",\"im\"\n", |_, cells| {
                format!("\"{}\"", cells.join("\",\"").replace('.', ","))
            }),
        ),
        ("other order", rebuilt("Q,time,I\n", |_, [t, i, q]| format!("{q},{t},{i}"))),
        (
            "row numbers",
            rebuilt(",time,real,imag\n", |n, cells| format!("{n},{}", cells.join(","))),
        ),
        ("a column of words", rebuilt("t,i,q,state\n", |_, cells| cells.join(",") + ",ok")),
        (
            "a row of units",
            rebuilt("x,I,Q\n(ns),(V),(V)\n", |n, [_, i, q]| format!("{},{i},{q}", 50 * n)),
        ),
        (
            "a stated rate",
            rebuilt("Sample Rate: 20 MSa/s\nI,Q\n", |_, [_, i, q]| format!("{i},{q}")),
        ),
        (
            "an interval below its name",
            rebuilt("X,I,Q,Start,Increment,\nSequence,Volt,Volt,0,5e-8\n", |n, [_, i, q]| {
                format!("{n},{i},{q},")
            }),
        ),
        ("a unit in the name", micros.clone()),
        ("semicolons", semicolons),
    ];
    let encoded = [
        ("utf-16", utf16(&tabs, u16::to_le_bytes)),
        ("latin-1", micros.chars().map(|character| character as u8).collect()),
    ];
    texts.into_iter().map(|(kind, text)| (kind, text.into_bytes())).chain(encoded).collect()
}

#[test]
fn ordinary_forms_give_the_clean_result() {
    let is_clean = |got: &Contents| {
        got.signal == specimens::signal() && got.info.sample_rate == 20e6 && got.warnings.is_empty()
    };
    let outcomes = ordinary_forms().into_iter().map(|(kind, bytes)| (kind, read(bytes, "")));
    let wrong = outcomes.filter(|(_, outcome)| !outcome.as_ref().is_ok_and(is_clean));
    let wrong: Vec<_> = wrong.map(|(kind, outcome)| (kind, outcome.map(|got| got.info))).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_time_column_is_known_without_a_name() {
    let beside = |n, cells: [&str; 3]| {
        format!("{},{},", if n == 0 { "Record Length,40," } else { ",," }, cells.join(","))
    };
    let plain = |_, cells: [&str; 3]| cells.join(",");
    for text in [rebuilt("", plain), rebuilt("0,1,2\n", plain), rebuilt("", beside)] {
        let got = read(text, "--iq").unwrap();
        assert_eq!((got.signal, got.info.sample_rate), (specimens::signal(), 20e6));
    }
}

#[test]
fn columns_are_chosen_by_name_or_number_and_paired() {
    let text = "x-axis,1,2,Math (mV)\nsecond,Volt,Volt,\n0,1,2,3000\n0.5,4,5,6000\n";
    assert_eq!(read(text, "--select 2,math").unwrap().signal, real(&[&[2.0, 5.0], &[3.0, 6.0]]));
    let paired = read(text, "--select 1,0 --iq").unwrap();
    assert_eq!(paired.signal.channel(0), [Complex::new(2.0, 1.0), Complex::new(5.0, 4.0)]);
    assert_refused(read(text, "--select CH1"), "names out of \"1\", \"2\", \"Math\"");
    assert_eq!(read(csv(), "--real").unwrap().info.channels, 2);
}

#[test]
fn a_comma_is_a_decimal_mark_only_where_the_file_shows_it() {
    let signal = |text| read(text, "--rate 1").unwrap().signal;
    assert_eq!(signal("Volt\n1,5\n2,25\n"), real(&[&[1.5, 2.25]]));
    assert_eq!(signal("1,5\n2,0625\n"), real(&[&[1.5, 2.0625]]));
    assert_eq!(signal("a,b\n1,5\n2,25\n"), real(&[&[1.0, 2.0], &[5.0, 25.0]]));
    assert_refused(read("1,5\n2,25\n", "--rate 1"), "may part cells or decimals");
    assert_refused(read("1,5,0,05\n2,25,1,5\n", "--rate 1"), "both cells and decimals");
    assert_refused(read("a;b\n1,500;999\n12;2,250\n", "--rate 1"), "thousands or decimals");
}

#[test]
fn a_faulty_row_is_named_by_its_line() {
    let with_row = |at: usize, text: &'static str| {
        rebuilt("t,I,Q\n", move |n, cells| if n == at { text.into() } else { cells.join(",") })
    };
    for (text, cause) in [
        (with_row(0, "0,overload,1"), "line 2, column 2 is \"overload\""),
        (with_row(9, "t,I,Q"), "line 11, column 1 is \"t\""),
        (with_row(9, "4.5e-7,1"), "line 11 has 2 where other rows have 3 columns"),
        (with_row(9, "4.5e-7,1,2,3"), "line 11 has 4 where"),
        (with_row(9, ""), "not evenly spaced in time at line 12"),
        (with_row(9, "4e-7,1,2"), "not evenly spaced in time at line 11"),
        (csv() + "Total,1,2\n", "line 44, column 1"),
        ("Nothing was\nmeasured.\n".into(), "no table of numbers"),
    ] {
        assert_refused(read(text, ""), cause);
    }
    for (text, flags, words) in
        [(with_row(9, ""), "--rate 20e6", "evenly"), (with_row(9, "4.5e-7,,1"), "", "empty cells")]
    {
        let warnings = read(text, flags).unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{warnings:?}");
    }
}

#[test]
fn the_times_win_over_a_rate_that_thinning_has_outdated() {
    let thinned = read(format!("Sample Rate,1e9\n{}", csv()), "").unwrap();
    assert_eq!(thinned.info.sample_rate, 20e6);
}

#[test]
fn a_first_row_with_a_missing_time_is_not_taken_for_the_header() {
    let row = |n: usize, [time, i, q]: [&str; 3]| {
        format!("{},{i},{q}", if n == 0 { "n/a" } else { time })
    };
    assert_refused(read(rebuilt("Time (s),I,Q\n", row), ""), "line 2, column 1");
}
