//! The kernels as C++: simulated against Xilinx's headers, and compared with the engine to the bit.

mod examples;
mod interface;
mod kernels;
#[path = "../fpga/random.rs"]
mod random;
#[path = "../fpga/rig.rs"]
mod rig;
#[path = "../fpga/sizes.rs"]
mod sizes;
#[expect(dead_code, reason = "the other tests use more of it")]
#[path = "../support/mod.rs"]
mod support;

use std::process::Command;
use std::sync::LazyLock;

use support::Project;
use support::command::Outcome;

static AP_TYPES: LazyLock<String> = LazyLock::new(|| {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/ap-types");
    Outcome::of(&mut Command::new(script)).is(0, &[]).stdout.trim_end().to_owned()
});

impl Project {
    /// Of the kernel in `out`.
    fn csim(&self) -> Outcome {
        Outcome::of(self.command("make", "-s -C out csim").arg(format!("AP_TYPES={}", *AP_TYPES)))
    }

    #[track_caller]
    fn assert_bit_true(&self, name: &str) {
        let outcome = self.csim();
        let is_same = outcome.code == Some(0) && outcome.stdout.contains(" 0 samples differ");
        assert!(is_same, "{name}: {}{:.3000}", outcome.stdout, outcome.stderr);
    }

    /// With the kernel's headers in reach.
    fn compile(&self, arguments: &str) -> Outcome {
        let flags = format!("-std=c++14 -D__CSIM__ -Iout -Iout/standalone {arguments} -isystem");
        Outcome::of(self.command("g++", &flags).arg(&*AP_TYPES))
    }
}

#[test]
fn our_formats_take_at_most_three_quarters_of_the_best_single_one() {
    assert!(sizes::compare() <= 0.75);
}
