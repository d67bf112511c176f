//! The radio commands, on the simulated radio and on the virtual SoapySDR module. No test opens
//! another device, and none depends on the speed of the machine.

#![cfg(unix)]

mod bench;
mod calibration;
mod simulated;
mod soapy;
mod turns;
