//! Random programs of all the operations, at formats that round and saturate often.

use std::ops::Range;

use fastrand::Rng;

const OUTPUTS: usize = 6;

fn expression(rng: &mut Rng, depth: u32) -> String {
    const LEAVES: [&str; 8] = ["x", "y", "x'", "(x * 37.3)", "(y * 0.003)", "gain", "0.75", "int(y * 9)"];
    const FORMS: [&str; 27] = [
        "(A + B)",
        "(A - B)",
        "(A * B)",
        "(A / (B + 0.1))",
        "(A / (abs(B) + 0.3))",
        "min(A, B)",
        "max(A, B)",
        "abs(A)",
        "floor(A)",
        "ceil(A)",
        "rint(A * 8)",
        "round(A * 8)",
        "int(A * 1000)",
        "fmod(A, B + 0.1)",
        "sqrt(abs(A))",
        "select2(A < B, A, B)",
        "(A >= B)",
        "sin(A)",
        "exp(min(A, 3))",
        "log(abs(A))",
        "atan2(A, B)",
        "pow(abs(A), max(-1, min(2, B)))",
        "(A : + ~ *(-0.7))",
        "(A @ int(min(20, abs(B) * 9)))",
        "(int(A * 99) % (int(B * 5) + 1))",
        "(int(A * 99) xor (int(B * 7) << 3))",
        "remainder(A, 0.3)",
    ];
    if depth == 0 {
        return LEAVES[rng.usize(..LEAVES.len())].into();
    }
    let form = FORMS[rng.usize(..FORMS.len())];
    let (a, b) = (expression(rng, depth - 1), expression(rng, depth / 2));
    form.replace('A', &a).replace('B', &b)
}

/// Each with the arguments for `hls`. `ATTACCA_SEEDS=FIRST..END` takes other seeds.
pub fn programs(usual: Range<u64>) -> impl Iterator<Item = (String, &'static str)> {
    const METHODS: [&str; 6] =
        ["--snr 30", "--snr 140", "--uniform 3,-9", "--loop-lsb -40", "--precision f32", "--uniform 12,-39"];
    let range = |text: String| text.split_once("..").map(|(first, end)| first.parse().unwrap()..end.parse().unwrap());
    std::env::var("ATTACCA_SEEDS").map_or(usual, |text| range(text).unwrap()).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        // Only the fraction is sent out, so that the port hides no bit.
        let outputs: Vec<String> = (0..OUTPUTS).map(|_| format!("show({})", expression(&mut rng, 2))).collect();
        let source = format!(
            "gain = hslider(\"gain\", 0.3, -2, 5, 0.1); show(v) = v * 0.37 - floor(v * 0.37);\nprocess(x, y) = {};",
            outputs.join(",\n")
        );
        (source, METHODS[seed as usize % METHODS.len()])
    })
}
