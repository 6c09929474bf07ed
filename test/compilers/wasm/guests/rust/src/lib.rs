#![forbid(unsafe_code)]

use std::io::Write;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};
use threadbus::{emit, is_cancelled, on, progress, request, request_timeout, RawJson, Result};

fn reverse(mut bytes: Vec<u8>) -> Result<Vec<u8>> {
    bytes.reverse();
    Ok(bytes)
}
on!("suite.reverse", reverse);

fn echo(text: &str) -> Result<&str> {
    Ok(text)
}
on!("suite.echo", echo);

fn size(text: String) -> usize {
    text.len()
}
on!("suite.größe", size);

fn invert(number: f64) -> f64 {
    1.0 / number
}
on!("suite.invert", invert);

fn wrap(json: RawJson) -> RawJson {
    RawJson(format!("[{}]", json.0))
}
on!("suite.wrap", wrap);

fn length(bytes: &[u8]) -> usize {
    bytes.len()
}
on!("suite.measure", length);

fn sum(bytes: &[u8]) -> u32 {
    bytes.iter().copied().map(u32::from).sum()
}
on!("suite.measure", sum);

fn count() -> u32 {
    static CALLS: AtomicU32 = AtomicU32::new(0);
    CALLS.fetch_add(1, Ordering::Relaxed) + 1
}
on!("suite.count", count);

fn refuse(reason: &str) -> Result<(), String> {
    Err(format!("refused: {reason}"))
}
on!("suite.refuse", refuse);

fn crash(reason: &str) {
    panic!("crashed: {reason}");
}
on!("suite.crash", crash);

fn steps(last: Option<u32>) {
    (1..=last.unwrap_or(0)).for_each(progress);
}
on!("suite.steps", steps);

fn forward(text: &str) {
    emit("suite.heard", text);
    emit("suite.heard", ());
}
on!("suite.forward", forward);

fn pages() -> usize {
    std::arch::wasm32::memory_size(0)
}
on!("suite.pages", pages);

fn print(text: &str) -> Result<()> {
    println!("{text}");
    writeln!(std::io::stderr(), "warning")?;
    print!("unfinished");
    Ok(())
}
on!("suite.print", print);

fn sleep(ms: u64) -> f64 {
    let start = Instant::now();
    std::thread::sleep(Duration::from_millis(ms));
    start.elapsed().as_secs_f64() * 1000.0
}
on!("suite.sleep", sleep);

fn read(path: &str) -> std::io::Result<String> {
    std::fs::read_to_string(path)
}
on!("suite.read", read);

fn negate(value: bool) -> bool {
    !value
}
on!("suite.negate", negate);

fn ask_text(text: &str) -> Result<String> {
    Ok(request("suite.question", text)?)
}
on!("suite.ask_text", ask_text);

fn ask_bytes(bytes: &[u8]) -> Result<Vec<u8>> {
    Ok(request("suite.question", bytes)?)
}
on!("suite.ask_bytes", ask_bytes);

fn ask_number(number: f64) -> Result<f64> {
    Ok(request::<f64>("suite.question", number)? + 1.0)
}
on!("suite.ask_number", ask_number);

fn ask_json() -> Result<RawJson> {
    Ok(request("suite.question", ())?)
}
on!("suite.ask_json", ask_json);

fn ask_briefly(ms: u64) {
    if let Err(error) = request_timeout::<()>("suite.question", (), Duration::from_millis(ms)) {
        emit("suite.heard", format!("{}|{}", error.code, error.message));
    }
}
on!("suite.ask_briefly", ask_briefly);

fn ask_stranger() -> Result<()> {
    Ok(request("suite.stranger", ())?)
}
on!("suite.ask_stranger", ask_stranger);

fn spin() {
    progress(u8::from(is_cancelled()));
    while !is_cancelled() {}
}
on!("suite.spin", spin);
