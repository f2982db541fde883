//! How compile time and memory grow when a program grows tenfold. Each compile has a process of its own.

use std::process::Command;
use std::time::Instant;

use attacca::{Compiler, Options};

const RUNS: usize = 5;
const SIZES: [usize; 3] = [100, 1_000, 10_000];
/// `COUNT` is the size.
const PROGRAMS: [(&str, &str); 3] = [
    ("wide bank", "process = _ <: par(i, COUNT, *(0.1) : + ~ *(1 / (i + 2))) :> _;"),
    ("long chain", "process = seq(i, COUNT, *(0.9) : + ~ *(1 / (i + 2)));"),
    ("deep recursion", "f(0, x) = x; f(n, x) = h(f(n - 1, x)) with { h(y) = y * y / n + y; }; process = f(COUNT);"),
];

fn main() {
    if let Ok(source) = std::env::var("SCALING_SOURCE") {
        return compile(&source);
    }
    println!("{:16}{:>8}{:>12}{:>8}{:>14}{:>8}", "program", "size", "time, ms", "ratio", "memory, KiB", "ratio");
    for (name, source) in PROGRAMS {
        let mut smaller = None::<[f64; 2]>;
        for size in SIZES {
            let costs = least_costs(&source.replace("COUNT", &size.to_string()));
            let [time, memory] =
                [0, 1].map(|which| smaller.map_or(String::new(), |it| format!("{:.1}", costs[which] / it[which])));
            println!("{name:16}{size:>8}{:>12.1}{time:>8}{:>14.0}{memory:>8}", costs[0], costs[1]);
            smaller = Some(costs);
        }
    }
}

fn least_costs(source: &str) -> [f64; 2] {
    (0..RUNS).fold([f64::INFINITY; 2], |least, _| {
        let output = Command::new(std::env::current_exe().unwrap()).env("SCALING_SOURCE", source).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let costs: [f64; 2] = serde_json::from_slice(&output.stdout).unwrap();
        [least[0].min(costs[0]), least[1].min(costs[1])]
    })
}

/// Prints the milliseconds, and the KiB by which the process grew at its peak.
fn compile(source: &str) {
    // A first compile brings in the compiler's own code, which would flatter the ratios.
    Compiler::new(Options::default()).compile_source::<f32>("warm.dsp", "process = *(0.9) : + ~ *(0.5);").unwrap();
    let (before, began) = (kibibytes("VmRSS:"), Instant::now());
    let compiled = Compiler::new(Options::default()).compile_source::<f32>("scaling.dsp", source);
    let milliseconds = began.elapsed().as_secs_f64() * 1e3;
    compiled.unwrap_or_else(|report| panic!("{report}"));
    println!("[{milliseconds}, {}]", kibibytes("VmHWM:") - before);
}

fn kibibytes(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("this benchmark needs Linux");
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.trim().trim_end_matches(" kB").parse().unwrap()
}
