extern "C" {
    fn constructions() -> i32;
}

fn count() -> i32 {
    unsafe { constructions() }
}
threadbus::on!("runtime.constructions", count);
