//! Turns through the real library. The virtual radio has no switch, so every port reads the same.

use super::{bench, both};

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn a_b210_sounds_in_turns_but_only_if_something_works_the_switch() {
    let bench = bench(&format!(
        "[waveform]\nphy = 'hb'\nbandwidth = '50 MHz'\nclock_scale = 0.25\nframes = 2\n\
         [ofe_grid]\ncolumns = 4\n{}[turns]\n",
        both("b210")
    ));
    bench.refuses("sound c.toml", 2, "nothing works the switch");
    assert_eq!(bench.read("calls"), "");
    let run = bench.json("sound c.toml --set turns.command=['true','{port}']");
    assert_eq!((&run["frames"], &run["rounds"]["joined"]), (&6.into(), &2.into()), "{run}");
}
