//! What the primitives compute.

use fastrand::Rng;

use crate::{counted, gives, refusal};

/// Each row of the manual's tables whose first cell is a program.
#[test]
fn the_examples_in_the_manual_hold() {
    let manual = include_str!("../../docs/language.md");
    let mut rows = 0;
    for table in manual.split("| `process =` | Output |").skip(1) {
        for row in table.lines().skip(2).take_while(|line| line.starts_with('|')) {
            let (process, outcome) =
                row.strip_prefix("| `").and_then(|row| row.strip_suffix(" |")?.split_once("` | ")).unwrap();
            match outcome.strip_prefix("Error: ") {
                Some(message) => assert!(refusal(process, Default::default()).contains(message), "{row}"),
                None => gives(process, outcome),
            }
            rows += 1;
        }
    }
    assert!(rows >= 20, "only {rows} examples were found");
}

#[test]
fn the_examples_in_the_papers_hold() {
    // Orlarey and Jouvelot, "Signal rate inference for multi-dimensional Faust": figures 2 to 4 and proposition 7.
    gives("vectorize(10, _) : + ~ _ : serialize", "0 0 0 0 0 0 0 0 0 1 2 3 4 5 6 7 8 9 10 12 14 16");
    gives("vectorize(3) : [2] : up(3)", "1 1 1 4 4 4 7");
    gives("vectorize(1) : serialize", "1 2 3 4");
    // Orlarey, "On-demand computations in Faust": demands at 0, 3 and 7.
    let clock = "(waveform{1, 0, 0, 1, 0, 0, 0, 1, 0} : !, _)";
    gives(&format!("{clock}, 1 - _ : ondemand(_)"), "0 0 0 -3 -3 -3 -3 -7 -7");
    gives(&format!("{clock} : ondemand(c)"), "1 1 1 2 2 2 2 3 3");
}

#[test]
fn a_size_stands_in_either_place() {
    for process in ["vectorize(2)", "vectorize(2, _)", "vectorize(_, 2)", "_, 2 : vectorize"] {
        gives(&format!("{process} : serialize"), "0 1 2 3");
    }
    gives("5, 2 : vectorize : serialize", "0 5 5 5");
}

#[test]
fn vectors_nest_and_pass_through_everything() {
    gives("vectorize(2) : vectorize(2) : serialize : serialize", "0 0 0 1 2 3 4 5");
    gives("vectorize(2) : vectorize(2) : [1] : [0] : up(4)", "0 0 0 0 4 4 4 4 8");
    gives("vectorize(2) <: vectorize(2) + (down(2) * 100) : serialize : serialize", "0 0 100 101 402 403 504 505");
    gives("vectorize(2) : @(c % 2) : serialize", "0 0 2 3 2 3 6 7");
    gives("vectorize(3) <: select2(_ > 2, 9, _) : serialize", "9 9 9 9 3 4");
    gives("vectorize(2) <: _ # (_ * 10) : serialize : down(2)", "0 0 2 20 4 40");
    gives("vectorize(2) : (c % 2), _ : ondemand(+ ~ _) : serialize", "0 1 0 1 4 6 4 6");
}

#[test]
fn one_counter_counts_apart_under_each_clock() {
    gives("c * 100 + ((c % 2 == 0) : ondemand(c)) * 10 + ((c % 3 == 0) : ondemand(c))", "100 210 311 421 521 632");
    gives("(c % 2) : ondemand(c * 10 + ((c % 2) : ondemand(c)))", "11 11 21 21 32 32 42 42 53");
    // A signal that is bound outside is sampled; it does not count inside.
    gives("c : \\(outer).((outer % 2) : ondemand(outer * 10 + c))", "11 11 32 32 53");
}

#[test]
fn delays_waveforms_and_tables_live_in_the_time_of_their_clock() {
    gives("(c % 2), _ : ondemand(@(2))", "0 0 0 0 1 1 3 3");
    gives("(c % 2) : ondemand((waveform{4, 5, 6} : !, _))", "4 4 5 5 6 6 4");
    gives("(c % 2), _ : ondemand(\\(x).(rwtable(2, 0.0, c % 2, x, (c + 1) % 2)))", "0 0 1 1 3 3 5");
}

#[test]
fn feedback_crosses_rates_and_clocks() {
    gives("(+ : up(2) : + ~ _ : down(2)) ~ min(100)", "1 5 16");
    gives("+ ~ (down(2) : up(2))", "1 2 5 6 11 12");
    gives("\\(y).((y < 3) : ondemand(c)) ~ _", "1 2 3 3 3");
    gives("+ ~ (vectorize(2) : serialize)", "1 2 4 6 9");
}

#[test]
fn the_sample_rate_is_that_of_the_signal() {
    gives("at.SR : down(8)", "384000");
    gives("at.SR : up(4)", "12000");
    gives("1 : ondemand(at.SR)", "48000");
    gives("c % 2 + 1 : upsampling(at.SR)", "96000 48000 96000");
    gives("3 : downsampling(at.SR)", "16000");
    gives("int(at.SR * 2) : down(160) : up(147)", "104489");
}

#[test]
fn real_ratios_and_sizes_are_within_the_limits() {
    gives("up(160) : down(147) : up(147) : down(160)", "1 1 2 3 4");
    gives("up(64) : + ~ _ : down(64)", "1 66 195");
    let delayed = counted("process = vectorize(65536) : *(2) : serialize;", 65_540);
    assert_eq!(delayed[65_534..], [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]);
}

#[test]
fn vectorize_then_serialize_is_a_delay() {
    let mut rng = Rng::with_seed(1);
    for size in (0..12).map(|_| rng.usize(1..700)).chain(1..5) {
        let through_vectors = counted(&format!("process = vectorize({size}) : serialize;"), 1500);
        assert_eq!(through_vectors, counted(&format!("process = @({});", size - 1), 1500), "size {size}");
    }
}
