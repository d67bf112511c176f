//! Positions as CSV.

use std::path::Path;

use super::{Located, Positions};
use crate::Result;
use crate::analysis::locate::Verdict;
use crate::experiment::output::write_file;
use crate::run::export::csv_text;

const HEAD: &str = "frame,time_s,detector,name,x_m,y_m,z_m,cov_xx,cov_xy,cov_xz,cov_yy,cov_yz,cov_zz,\
                    semi_major_m,semi_minor_m,angle_deg,gain_db,links_used,error_m,\
                    blocked,under_noise,out_of_view,misfit";
const REASONS: [Verdict; 4] =
    [Verdict::Blocked, Verdict::UnderNoise, Verdict::OutOfView, Verdict::Misfit];

/// Writes a row for each position.
pub fn write_positions(all: &Positions, path: &Path, force: bool) -> Result<()> {
    write_file(path, force, |output| {
        writeln!(output, "{HEAD}")?;
        let mut table = csv::WriterBuilder::new().has_headers(false).from_writer(output);
        for one in &all.positions {
            let Located { frame, time_s, detector, position, covariance, ellipse, .. } = one;
            let [[xx, xy, xz], [_, yy, yz], [.., zz]] = covariance;
            let name = csv_text(all.detector_names[*detector].as_deref().unwrap_or_default());
            let listed = |reason| {
                let indices = one.left_out.get(&reason).into_iter().flatten();
                indices.map(u32::to_string).collect::<Vec<_>>().join(" ")
            };
            let row = (
                (frame, time_s, detector, name, position, [xx, xy, xz, yy, yz, zz]),
                (ellipse.semi_major_m, ellipse.semi_minor_m, ellipse.angle_deg),
                (one.gain_db, one.links_used, one.error_m, REASONS.map(listed)),
            );
            // A closed pipe must stay what it is.
            table.serialize(row).map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(cause) => cause,
                other => std::io::Error::other(format!("{other:?}")),
            })?;
        }
        table.flush()
    })
}
